import { toArray, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';

/**
 * Thrown if a presentation's `iat`, `nbf` or `exp` is out of range. The nonce has already matched, so the usual cause
 * is a wrong clock on the holder's device.
 */
export class ClockSkewRefusal extends Refusal {
  constructor(message: string) {
    super('malformed', message, { fix: "Check the date and time of the wallet's device." });
  }
}

const MAX_HOLDER_PROOF_AGE_SECONDS = 15 * 60;

export function assertHolderProofNonce({ nonce }: JsonObject, expected: string): void {
  if (nonce === expected) return;
  const problem = nonce === undefined ? 'has no nonce' : 'has the nonce of another request';
  throw new Refusal('nonce_mismatch', `The presentation ${problem}.`);
}

export function assertHolderProofAudience({ aud }: JsonObject, accepted: string[]): void {
  if (toArray(aud).some((audience) => typeof audience === 'string' && accepted.includes(audience))) return;
  throw new Refusal(
    'audience_mismatch',
    `The presentation's aud is ${quoteUntrustedValue(aud)}, not "${accepted[0]}".`,
  );
}

export function assertHolderProofIsFresh(claims: JsonObject, nowSeconds: number, leewaySeconds: number): void {
  const getSecondsFromNow = (name: string): number | undefined => {
    const time = claims[name];
    if (time === undefined) return undefined;
    if (typeof time !== 'number') throw new Refusal('malformed', `The presentation's ${name} is not a number.`);
    return Math.round(time - nowSeconds);
  };
  const [iat = 0, nbf = 0, exp = 0] = ['iat', 'nbf', 'exp'].map(getSecondsFromNow);
  const secondsInFuture = Math.max(iat, nbf);
  if (secondsInFuture > leewaySeconds) {
    throw new ClockSkewRefusal(`The presentation is dated ${secondsInFuture} seconds in the future.`);
  }
  if (-exp > leewaySeconds) throw new ClockSkewRefusal(`The presentation expired ${-exp} seconds ago.`);
  if (-iat > MAX_HOLDER_PROOF_AGE_SECONDS + leewaySeconds) {
    throw new ClockSkewRefusal(`The presentation was made ${-iat} seconds ago.`);
  }
}
