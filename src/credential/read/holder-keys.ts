import { listOf } from '../../common/json.js';
import { namesKey } from '../../did/index.js';
import { isIncomplete } from '../formats/sd-jwt-disclosures.js';
import { withheld, type Fields } from './claim-reader.js';
import type { Stated } from './parties.js';

/** A place where a credential names its holder's key. */
export interface KeyClaim extends Stated<unknown> {
  form: 'jwk' | 'did' | 'x5c';
}

export interface KeyClaims {
  /** Those in `cnf`. */
  confirmed: KeyClaim[];
  /** The mandatee's and the subject's, in order of precedence. */
  others: KeyClaim[];
  /** No `cnf` is shown, and a digest may be hiding one. */
  cnfMayBeWithheld: boolean;
}

function claim(fields: Fields | undefined, name: string, form: KeyClaim['form']): KeyClaim[] {
  const value = fields?.get(name);
  if (!fields || value === undefined) return [];
  if (form === 'did' && !(typeof value === 'string' && namesKey(value))) return [];
  return [{ field: fields.at(name), value: form === 'x5c' ? listOf(value) : value, form }];
}

function confirmedIn(envelope: Fields): KeyClaim[] {
  const cnf = envelope.object('cnf');
  const claims = [...claim(cnf, 'jwk', 'jwk'), ...claim(cnf, 'kid', 'did'), ...claim(cnf, 'x5c', 'x5c')];
  // Falling back on another key would let in someone whom the issuer did not confirm.
  if (cnf && claims.length === 0 && Object.keys(cnf.raw).length > 0) {
    throw envelope.wrong('cnf', 'a jwk, or a did:key as kid');
  }
  return claims;
}

export function readKeys(envelopes: readonly Fields[], subject: Fields | undefined, mandatee: Fields): KeyClaims {
  const confirmed = envelopes.flatMap(confirmedIn);
  const did = claim(mandatee, 'id', 'did');
  // What is withheld must not be the id, which could name another key, nor outrank the key that is shown.
  const showsKey = did.length > 0 || (confirmed.length > 0 && mandatee.peek('id') !== undefined);
  if (isIncomplete(mandatee.raw) && !showsKey) throw withheld(`${mandatee.path} and does not show its id and key`);
  const rest = [claim(mandatee, 'x5c', 'x5c'), claim(subject, 'id', 'did'), claim(envelopes[0], 'sub', 'did')];
  const cnfMayBeWithheld = confirmed.length === 0 && envelopes.some(({ raw }) => isIncomplete(raw));
  return { confirmed, others: did.concat(...rest), cnfMayBeWithheld };
}
