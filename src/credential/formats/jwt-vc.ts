// The credential format `jwt_vc_json`: a W3C Verifiable Credential signed as a JWT.
import type { JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { decodeJwsPayload, parseJwsWithoutDecodingPayload, type JwsWithUndecodedPayload } from '../../jws/compact.js';
import type { CredentialFormatHandler } from './handler.js';
import { hasSdDigestDeep } from './sd-jwt-disclosures.js';

function decodeJwtVcClaims(jws: JwsWithUndecodedPayload): JsonObject {
  const payload = decodeJwsPayload(jws, 'The credential');
  // Without this check, a holder could hide all disclosures of an SD-JWT by presenting its signed part as a plain JWT.
  if (hasSdDigestDeep(payload)) {
    throw new Refusal('malformed', 'The credential is the first part of an SD-JWT, without its disclosures.', {
      fix: 'Present all of it, up to its last "~".',
    });
  }
  return payload;
}

export const jwtVcCredentialHandler: CredentialFormatHandler = {
  description: 'a JWT',
  parse(text) {
    const jws = parseJwsWithoutDecodingPayload(text, 'The credential');
    return { jws, decodeClaims: () => decodeJwtVcClaims(jws) };
  },
  locateTypes: (_payload, document) => [document, 'type'],
  // Wallets match a W3C credential by its expanded type IRIs, while the credential itself lists the short terms.
  usesJsonLdTerms: true,
  mandatePath: 'credentialSubject.mandate',
  listMandateCandidates: (_document, subject) => [subject?.peek('mandate')],
  isIssuerIdentifier: () => true,
  // Some issuers set a W3C credential's `aud` to the wallet that they deliver it to.
  allowsHolderAudience: true,
  canBeParent: true,
};
