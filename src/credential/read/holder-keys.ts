import { toArray } from '../../common/json.js';
import { isDidKeyOrDidJwk } from '../../did/index.js';
import { hasUndisclosedDigest } from '../formats/sd-jwt-disclosures.js';
import { withheldClaimRefusal, type ClaimReader } from './claim-reader.js';
import type { ClaimWithPath } from './parties.js';

/** A place where a credential names its holder's key. */
export interface HolderKeyClaim extends ClaimWithPath<unknown> {
  form: 'jwk' | 'did' | 'x5c';
}

export interface HolderKeyClaims {
  /** Those in `cnf`. */
  confirmed: HolderKeyClaim[];
  /** The mandatee's and the subject's, in order of precedence. */
  others: HolderKeyClaim[];
  /** No `cnf` is shown, and a digest may be hiding one. */
  cnfMayBeWithheld: boolean;
}

function readKeyClaim(reader: ClaimReader | undefined, name: string, form: HolderKeyClaim['form']): HolderKeyClaim[] {
  const value = reader?.get(name);
  if (!reader || value === undefined) return [];
  if (form === 'did' && !(typeof value === 'string' && isDidKeyOrDidJwk(value))) return [];
  return [{ field: reader.pathTo(name), value: form === 'x5c' ? toArray(value) : value, form }];
}

function readCnfKeys(envelope: ClaimReader): HolderKeyClaim[] {
  const cnf = envelope.getObject('cnf');
  const claims = [
    ...readKeyClaim(cnf, 'jwk', 'jwk'),
    ...readKeyClaim(cnf, 'kid', 'did'),
    ...readKeyClaim(cnf, 'x5c', 'x5c'),
  ];
  // Falling back on another key would let in someone whom the issuer did not confirm.
  if (cnf && claims.length === 0 && Object.keys(cnf.raw).length > 0) {
    throw envelope.invalidClaimRefusal('cnf', 'a jwk, or a did:key as kid');
  }
  return claims;
}

export function readHolderKeyClaims(
  envelopes: readonly ClaimReader[],
  subject: ClaimReader | undefined,
  mandatee: ClaimReader,
): HolderKeyClaims {
  const confirmed = envelopes.flatMap(readCnfKeys);
  const did = readKeyClaim(mandatee, 'id', 'did');
  // What is withheld must not be the id, which could name another key, nor outrank the key that is shown.
  const isKeyDisclosed = did.length > 0 || (confirmed.length > 0 && mandatee.peek('id') !== undefined);
  if (hasUndisclosedDigest(mandatee.raw) && !isKeyDisclosed)
    throw withheldClaimRefusal(`${mandatee.path} and does not show its id and key`);
  const fallbackKeys = [
    readKeyClaim(mandatee, 'x5c', 'x5c'),
    readKeyClaim(subject, 'id', 'did'),
    readKeyClaim(envelopes[0], 'sub', 'did'),
  ];
  const cnfMayBeWithheld = confirmed.length === 0 && envelopes.some(({ raw }) => hasUndisclosedDigest(raw));
  return { confirmed, others: did.concat(...fallbackKeys), cnfMayBeWithheld };
}
