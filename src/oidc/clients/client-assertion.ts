import type { KeyObject } from 'node:crypto';
import { CLOCK_SKEW_LEEWAY_SECONDS } from '../../common/clock.js';
import type { JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { sha256Base64url } from '../../common/secrets.js';
import { quoteUntrustedValue } from '../../common/text.js';
import type { Jws } from '../../jws/compact.js';
import { normalizeJwtTimesToSeconds } from '../../presentation/machine-presentation.js';
import type { QuotaOwner, ConsumeOnceOptions } from '../../quota/quota.js';
import { validateClientJwtAudience, validateClientJwtTimes } from './client-jwt.js';
import { buildClientSettingAdvice, getCompatibilityProfile, type Client } from './client.js';
import { OIDC_PATHS } from '../paths.js';
import type { ProviderDeps } from '../deps.js';

const ASSERTION_LABEL_IN_ERRORS = 'The client assertion';
const REQUEST_OBJECT_TYP_PATTERN = /^(application\/)?oauth-authz-req\+jwt$/i;

/** A client assertion with a valid signature and valid claims, which has not yet been checked for replay. */
export interface VerifiedClientAssertion {
  claims: JsonObject;
  key: KeyObject;
  /** Records the assertion as used. Rejects with a `Refusal` if the assertion has been used before. */
  consume(quotaOwner: QuotaOwner, options?: ConsumeOnceOptions): Promise<void>;
}

/**
 * Verifies a `private_key_jwt` client assertion (RFC 7523 §3, OpenID Connect Core §9). `path` is the endpoint that
 * received it.
 */
export async function verifyClientAssertion(
  { clientKeys, issuerUrl, now, consumeOnce }: ProviderDeps,
  client: Client,
  jws: Jws,
  { path, machine }: { path: string; machine: boolean },
): Promise<VerifiedClientAssertion> {
  const claims =
    machine || getCompatibilityProfile(client).allowsMillisecondTimes
      ? normalizeJwtTimesToSeconds(jws.payload)
      : jws.payload;
  const { iss, sub, exp, jti } = claims;
  if (iss !== client.client_id || sub !== client.client_id) {
    throw new Refusal('malformed', `${ASSERTION_LABEL_IN_ERRORS}'s iss and sub must both be the client_id.`);
  }
  const { typ } = jws.header;
  // A request object passes through the browser, so it must never be accepted as a client assertion (RFC 9101 §10.8).
  if ((typeof typ === 'string' && REQUEST_OBJECT_TYP_PATTERN.test(typ)) || 'response_type' in claims) {
    throw new Refusal('malformed', `${ASSERTION_LABEL_IN_ERRORS} is a request object.`);
  }
  // A verifiable presentation must not be accepted as a client assertion either: any verifier can ask a wallet for one
  // with an audience of its choice.
  if ('nonce' in claims && ('vp' in claims || 'type' in claims)) {
    throw new Refusal('malformed', `${ASSERTION_LABEL_IN_ERRORS} is a presentation for some verifier's nonce.`);
  }
  validateClientJwtAudience(claims, client, issuerUrl, [OIDC_PATHS.token, path], ASSERTION_LABEL_IN_ERRORS);
  validateClientJwtTimes(claims, now() / 1000, ASSERTION_LABEL_IN_ERRORS);
  if (typeof exp !== 'number') throw new Refusal('malformed', `${ASSERTION_LABEL_IN_ERRORS} has no exp.`);
  const secondsLeft = Math.ceil(exp - now() / 1000);
  if (secondsLeft > client.assertionSeconds + CLOCK_SKEW_LEEWAY_SECONDS) {
    const problem = `${ASSERTION_LABEL_IN_ERRORS} lasts ${secondsLeft} more seconds; at most ${client.assertionSeconds} are allowed.`;
    throw new Refusal('malformed', `${problem} ${buildClientSettingAdvice(client, 'a higher assertionSeconds')}`);
  }
  const hasJti = typeof jti === 'string' && jti !== '';
  if (!hasJti && getCompatibilityProfile(client).assertionNeedsJti) {
    throw new Refusal('malformed', `${ASSERTION_LABEL_IN_ERRORS} has no jti.`);
  }
  const registeredAlg = client.token_endpoint_auth_signing_alg;
  if (registeredAlg !== undefined && jws.header.alg !== registeredAlg) {
    throw new Refusal(
      'unsupported',
      `${ASSERTION_LABEL_IN_ERRORS} is signed with ${quoteUntrustedValue(jws.header.alg)}, not with ${registeredAlg}.`,
    );
  }
  const key = await clientKeys.verifySignature(client, jws, ASSERTION_LABEL_IN_ERRORS);

  const id = hasJti ? `jti ${jti}` : `signature ${getReplayIdFromSignature(jws, key)}`;
  const consume = async (quotaOwner: QuotaOwner, options?: ConsumeOnceOptions): Promise<void> => {
    // The replay record's lifetime includes the clock leeway twice, because another replica's clock may be behind this
    // replica's.
    const isFirstUse = await consumeOnce(
      `assertion:${sha256Base64url(`${client.client_id} ${id}`)}`,
      secondsLeft + 2 * CLOCK_SKEW_LEEWAY_SECONDS + 1,
      quotaOwner,
      options,
    );
    if (!isFirstUse) throw new Refusal('nonce_mismatch', `${ASSERTION_LABEL_IN_ERRORS} has been used before.`);
  };
  return { claims, key, consume };
}

/**
 * Derives a replay ID for a client assertion without `jti`; two such assertions signed in the same second differ only
 * in their signatures. For ECDSA only `r` is used, because `s` is malleable.
 */
function getReplayIdFromSignature({ signature }: Jws, key: KeyObject): string {
  const nonMalleable = key.asymmetricKeyType === 'ec' ? signature.subarray(0, signature.length / 2) : signature;
  return nonMalleable.toString('hex').replace(/^(00)+/, '');
}
