import { toArray } from '../../common/json.js';
import { isDidKeyOrDidJwk } from '../../did/index.js';
import { hasUndisclosedDigest } from '../formats/sd-jwt-disclosures.js';
import { withheldClaimRefusal, type ClaimReader } from './claim-reader.js';
import type { ClaimWithPath } from './parties.js';

/** A claim in which a credential identifies its holder's public key. */
export interface HolderKeyClaim extends ClaimWithPath<unknown> {
  form: 'jwk' | 'did' | 'x5c';
}

export interface HolderKeyClaims {
  /** The holder keys from the `cnf` claim. */
  confirmed: HolderKeyClaim[];
  /** The holder keys from the mandatee and subject claims, in order of precedence. */
  others: HolderKeyClaim[];
  /** True if no `cnf` claim is visible and an undisclosed SD-JWT digest could be hiding that claim. */
  cnfMayBeWithheld: boolean;
}

function readHolderKeyClaim(
  reader: ClaimReader | undefined,
  name: string,
  form: HolderKeyClaim['form'],
): HolderKeyClaim[] {
  const value = reader?.get(name);
  if (!reader || value === undefined) return [];
  if (form === 'did' && !(typeof value === 'string' && isDidKeyOrDidJwk(value))) return [];
  return [{ field: reader.pathTo(name), value: form === 'x5c' ? toArray(value) : value, form }];
}

function readCnfKeys(envelope: ClaimReader): HolderKeyClaim[] {
  const cnf = envelope.getObject('cnf');
  const claims = [
    ...readHolderKeyClaim(cnf, 'jwk', 'jwk'),
    ...readHolderKeyClaim(cnf, 'kid', 'did'),
    ...readHolderKeyClaim(cnf, 'x5c', 'x5c'),
  ];
  // Reject a `cnf` claim that has no usable key. Falling back to another claim's key would admit a holder whom the
  // issuer did not confirm.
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
  const did = readHolderKeyClaim(mandatee, 'id', 'did');
  // If parts of `mandatee` are withheld, its id and the holder's key must be visible. Otherwise a withheld claim could
  // name a different key that takes precedence.
  const isKeyDisclosed = did.length > 0 || (confirmed.length > 0 && mandatee.peek('id') !== undefined);
  if (hasUndisclosedDigest(mandatee.raw) && !isKeyDisclosed) {
    throw withheldClaimRefusal(`${mandatee.path} and does not show its id and key`);
  }
  const fallbackKeys = [
    readHolderKeyClaim(mandatee, 'x5c', 'x5c'),
    readHolderKeyClaim(subject, 'id', 'did'),
    readHolderKeyClaim(envelopes[0], 'sub', 'did'),
  ];
  const cnfMayBeWithheld = confirmed.length === 0 && envelopes.some(({ raw }) => hasUndisclosedDigest(raw));
  return { confirmed, others: did.concat(...fallbackKeys), cnfMayBeWithheld };
}
