import type { KeyObject } from 'node:crypto';
import { LEEWAY_SECONDS } from '../../common/clock.js';
import type { JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { digest } from '../../common/secrets.js';
import { quote } from '../../common/text.js';
import type { Jws } from '../../jws/compact.js';
import { withTimesInSeconds } from '../../presentation/machine-presentation.js';
import type { Payer, SpendOptions } from '../../quota/quota.js';
import { checkAudience, checkTimes } from './client-jwt.js';
import { cureFor, profileOf, type Client } from './client.js';
import type { Uses } from '../deps.js';
import { PATHS } from '../paths.js';

export type AssertionParts = Uses<'clientKeys' | 'site' | 'now' | 'spendOnce'>;

const WHAT = 'The client assertion';
const REQUEST_OBJECT = /^(application\/)?oauth-authz-req\+jwt$/i;

/** A client assertion whose signature and claims hold. */
export interface Assertion {
  claims: JsonObject;
  key: KeyObject;
  /** Rejects with a `Refusal` for every caller but the first. */
  spend(payer: Payer, options?: SpendOptions): Promise<void>;
}

/** RFC 7523 §3, and OpenID Connect Core §9. `path` is the endpoint that it was sent to. */
export async function verifyAssertion(
  { clientKeys, site, now, spendOnce }: AssertionParts,
  client: Client,
  jws: Jws,
  { path, machine }: { path: string; machine: boolean },
): Promise<Assertion> {
  const claims = machine || profileOf(client).milliseconds ? withTimesInSeconds(jws.payload) : jws.payload;
  const { iss, sub, exp, jti } = claims;
  if (iss !== client.client_id || sub !== client.client_id) {
    throw new Refusal('malformed', `${WHAT}'s iss and sub must both be the client_id.`);
  }
  const { typ } = jws.header;
  // A request object travels through the browser, so it must never pass for an assertion (RFC 9101 §10.8).
  if ((typeof typ === 'string' && REQUEST_OBJECT.test(typ)) || 'response_type' in claims) {
    throw new Refusal('malformed', `${WHAT} is a request object.`);
  }
  // Nor may a presentation, whose audience was chosen by whichever verifier asked the wallet for it.
  if ('nonce' in claims && ('vp' in claims || 'type' in claims)) {
    throw new Refusal('malformed', `${WHAT} is a presentation for some verifier's nonce.`);
  }
  checkAudience(claims, client, site, [PATHS.token, path], WHAT);
  checkTimes(claims, now() / 1000, WHAT);
  if (typeof exp !== 'number') throw new Refusal('malformed', `${WHAT} has no exp.`);
  const secondsLeft = Math.ceil(exp - now() / 1000);
  if (secondsLeft > client.assertionSeconds + LEEWAY_SECONDS) {
    const fault = `${WHAT} lasts ${secondsLeft} more seconds; at most ${client.assertionSeconds} are allowed.`;
    throw new Refusal('malformed', `${fault} ${cureFor(client, 'a higher assertionSeconds')}`);
  }
  const hasJti = typeof jti === 'string' && jti !== '';
  if (!hasJti && profileOf(client).assertionNeedsJti) throw new Refusal('malformed', `${WHAT} has no jti.`);
  const registered = client.token_endpoint_auth_signing_alg;
  if (registered !== undefined && jws.header.alg !== registered) {
    throw new Refusal('unsupported', `${WHAT} is signed with ${quote(jws.header.alg)}, not with ${registered}.`);
  }
  const key = await clientKeys.signerOf(client, jws, WHAT);

  const id = hasJti ? `jti ${jti}` : `signature ${signatureId(jws, key)}`;
  const spend = async (payer: Payer, options?: SpendOptions): Promise<void> => {
    // The second leeway is for another replica, whose clock may be behind ours.
    const first = await spendOnce(
      `assertion:${digest(`${client.client_id} ${id}`)}`,
      secondsLeft + 2 * LEEWAY_SECONDS + 1,
      payer,
      options,
    );
    if (!first) throw new Refusal('nonce_mismatch', `${WHAT} has been used before.`);
  };
  return { claims, key, spend };
}

/**
 * Tells assertions without a `jti` apart. Two that a client signs within one second differ only in their signatures. Of
 * an ECDSA signature only `r` is used, because anyone can turn `s` into another valid one.
 */
function signatureId({ signature }: Jws, key: KeyObject): string {
  const fixed = key.asymmetricKeyType === 'ec' ? signature.subarray(0, signature.length / 2) : signature;
  return fixed.toString('hex').replace(/^(00)+/, '');
}
