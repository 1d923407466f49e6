import type { JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import { parseSigned, payloadOf, type Signed } from '../../jws/compact.js';
import { applyDisclosures, holdsDigests } from './sd-jwt-disclosures.js';
import type { CredentialFormat } from '../verdict.js';

/** A credential taken apart. Nothing in it is verified. */
export interface Token {
  format: CredentialFormat;
  /** Its payload is read after the signature's check, so that a changed one is refused as forged, not as unreadable. */
  jws: Signed;
  disclosures: string[];
}

export function parseToken(text: unknown): Token {
  if (typeof text !== 'string') throw new Refusal('malformed', 'The credential is not text.');
  if (text.length > LIMITS.credentialBytes) {
    throw new Refusal('too_large', `The credential is over ${LIMITS.credentialBytes / 1024} KB.`);
  }
  // trim() takes a byte-order mark for white space.
  const [signed = '', ...disclosures] = text.trim().split('~');
  const jws = parseSigned(signed, 'The credential');
  if (disclosures.length === 0) return { format: 'jwt_vc_json', jws, disclosures };
  if (disclosures.pop() !== '') throw new Refusal('malformed', 'The SD-JWT does not end in "~".');
  return { format: 'dc+sd-jwt', jws, disclosures };
}

export function claimsOf({ format, jws, disclosures }: Token): JsonObject {
  const payload = payloadOf(jws, 'The credential');
  if (format === 'dc+sd-jwt') return applyDisclosures(payload, disclosures);
  // Passing the signed part off as a plain JWT would otherwise hide all disclosures at once.
  if (holdsDigests(payload)) {
    throw new Refusal('malformed', 'The credential is the first part of an SD-JWT, without its disclosures.', {
      fix: 'Present all of it, up to its last "~".',
    });
  }
  return payload;
}
