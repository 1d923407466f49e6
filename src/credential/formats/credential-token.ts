import type { JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { parseJwsHeader, decodeJwsPayload, type UndecodedJws } from '../../jws/compact.js';
import { applyDisclosures, hasSdDigestDeep } from './sd-jwt-disclosures.js';
import type { CredentialFormat } from '../verdict.js';

/** A credential taken apart. Nothing in it is verified. */
export interface CredentialToken {
  format: CredentialFormat;
  /** Its payload is read after the signature's check, so that a changed one is refused as forged, not as unreadable. */
  jws: UndecodedJws;
  disclosures: string[];
}

export function parseCredentialToken(text: unknown): CredentialToken {
  if (typeof text !== 'string') throw new Refusal('malformed', 'The credential is not text.');
  if (text.length > LIMITS.credentialBytes) {
    throw new Refusal('too_large', `The credential is over ${LIMITS.credentialBytes / 1024} KB.`);
  }
  // trim() takes a byte-order mark for white space.
  const [signed = '', ...disclosures] = text.trim().split('~');
  const jws = parseJwsHeader(signed, 'The credential');
  if (disclosures.length === 0) return { format: 'jwt_vc_json', jws, disclosures };
  if (disclosures.pop() !== '') throw new Refusal('malformed', 'The SD-JWT does not end in "~".');
  return { format: 'dc+sd-jwt', jws, disclosures };
}

export function decodeCredentialClaims({ format, jws, disclosures }: CredentialToken): JsonObject {
  const payload = decodeJwsPayload(jws, 'The credential');
  if (format === 'dc+sd-jwt') return applyDisclosures(payload, disclosures);
  // Passing the signed part off as a plain JWT would otherwise hide all disclosures at once.
  if (hasSdDigestDeep(payload)) {
    throw new Refusal('malformed', 'The credential is the first part of an SD-JWT, without its disclosures.', {
      fix: 'Present all of it, up to its last "~".',
    });
  }
  return payload;
}
