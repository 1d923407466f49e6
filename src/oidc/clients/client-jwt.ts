// Claim checks shared by client assertions (RFC 7523 §3) and request objects (RFC 9101).
import { LEEWAY_SECONDS } from '../../common/clock.js';
import { toArray, type JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { quote } from '../../common/text.js';
import type { IssuerUrl } from '../../http/issuer-url.js';
import { getClientProfile, type Client } from './client.js';

/** Checks that a client JWT's `aud` names only this gateway: the issuer URL, or one of the endpoints in `paths`. */
export function validateClientJwtAudience(
  { aud }: JsonObject,
  client: Client,
  site: IssuerUrl,
  paths: string[],
  what: string,
): void {
  const ours = [site.url(''), ...paths.map((path) => site.url(path))];
  if (getClientProfile(client).originIsAudience) ours.push(site.origin);
  const isOurs = (audience: unknown): boolean =>
    typeof audience === 'string' && ours.includes(audience.replace(/\/$/, ''));
  // Every audience must be this gateway, because any other party listed in `aud` could replay the JWT here.
  if (toArray(aud).length > 0 && toArray(aud).every(isOurs)) return;
  throw new Refusal('audience_mismatch', `${what}'s aud is ${quote(aud)}; it must be "${site.issuer}".`);
}

export function validateClientJwtTimes(claims: JsonObject, nowSeconds: number, what: string): void {
  for (const name of ['exp', 'nbf', 'iat']) {
    const time = claims[name];
    if (time === undefined) continue;
    if (typeof time !== 'number') throw new Refusal('malformed', `${what}'s ${name} is not a number.`);
    const off = Math.round(name === 'exp' ? nowSeconds - time : time - nowSeconds);
    if (off > LEEWAY_SECONDS) {
      const side = name === 'exp' ? 'past' : 'future';
      throw new Refusal('malformed', `${what}'s ${name} is ${off} seconds in the ${side}. Check the client's clock.`);
    }
  }
}
