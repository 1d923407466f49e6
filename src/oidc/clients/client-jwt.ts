// Claim checks shared by client assertions (RFC 7523 §3) and request objects (RFC 9101).
import { CLOCK_SKEW_LEEWAY_SECONDS } from '../../common/clock.js';
import { toArray, type JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';
import type { IssuerUrl } from '../../http/issuer-url.js';
import { getCompatibilityProfile, type Client } from './client.js';

/** Checks that a client JWT's `aud` names only this gateway: the issuer URL, or one of the endpoints in `paths`. */
export function validateClientJwtAudience(
  { aud }: JsonObject,
  client: Client,
  issuerUrl: IssuerUrl,
  paths: string[],
  label: string,
): void {
  const accepted = [issuerUrl.url(''), ...paths.map((path) => issuerUrl.url(path))];
  if (getCompatibilityProfile(client).originIsAudience) accepted.push(issuerUrl.origin);
  const isAccepted = (audience: unknown): boolean =>
    typeof audience === 'string' && accepted.includes(audience.replace(/\/$/, ''));
  // Every audience must be this gateway, because any other party listed in `aud` could replay the JWT here.
  if (toArray(aud).length > 0 && toArray(aud).every(isAccepted)) return;
  throw new Refusal(
    'audience_mismatch',
    `${label}'s aud is ${quoteUntrustedValue(aud)}; it must be "${issuerUrl.issuer}".`,
  );
}

export function validateClientJwtTimes(claims: JsonObject, nowSeconds: number, label: string): void {
  for (const name of ['exp', 'nbf', 'iat']) {
    const time = claims[name];
    if (time === undefined) continue;
    if (typeof time !== 'number') throw new Refusal('malformed', `${label}'s ${name} is not a number.`);
    const skewSeconds = Math.round(name === 'exp' ? nowSeconds - time : time - nowSeconds);
    if (skewSeconds > CLOCK_SKEW_LEEWAY_SECONDS) {
      const direction = name === 'exp' ? 'past' : 'future';
      throw new Refusal(
        'malformed',
        `${label}'s ${name} is ${skewSeconds} seconds in the ${direction}. Check the client's clock.`,
      );
    }
  }
}
