import type { KeyObject } from 'node:crypto';
import type { Clock } from '../../common/clock.js';
import { isObject, toArray, parseJsonObject, type JsonObject } from '../../common/json.js';
import { INPUT_LIMITS } from '../../common/limits.js';
import { formatRefusalWithFix, Refusal, undefinedIfRefused } from '../../common/refusal.js';
import { getErrorMessage } from '../../common/text.js';
import { resolveDidToKey, importPublicJwk } from '../../did/index.js';
import { DocumentCache, type LoadedDocument } from '../../http/document-cache.js';
import { createUnavailableError } from '../../http/oauth-error.js';
import type { OutboundFetch } from '../../http/outbound.js';
import { isJwsSignedBy, type Jws } from '../../jws/compact.js';
import { diagnoseMistakeIfSignedByKey } from '../../jws/diagnosis.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import { isDidKeyClientId, type Client } from './client.js';

const MAX_CLIENT_KEYS_TRIED = 10;
const JWKS_CACHE_SECONDS = 300;
const JWKS_REFETCH_COOLDOWN_SECONDS = 10;

const selectCandidateSigningJwks = (keys: JsonObject[], { header: { kid } }: Jws): JsonObject[] =>
  keys
    .filter((jwk) => jwk.use !== 'enc' && (kid === undefined || (jwk.kid ?? kid) === kid))
    .slice(0, MAX_CLIENT_KEYS_TRIED);

/**
 * Looks for a common signing mistake, to improve the error message. Only the first candidate key is tried, because
 * unauthenticated callers can trigger this work.
 */
function diagnoseSignatureError(keys: JsonObject[], jws: Jws): Refusal | undefined {
  const [first] = selectCandidateSigningJwks(keys, jws);
  const key = first && undefinedIfRefused(() => importPublicJwk(first));
  return key && diagnoseMistakeIfSignedByKey(jws, key);
}

function findVerifyingKey(keys: JsonObject[], jws: Jws): KeyObject | undefined {
  for (const jwk of selectCandidateSigningJwks(keys, jws)) {
    try {
      const key = importPublicJwk(jwk);
      if (isJwsSignedBy(jws, key)) return key;
    } catch (error) {
      // Skip a key of an unsupported type, and go on to the client's other keys.
      if (!(error instanceof Refusal)) throw error;
    }
  }
  return undefined;
}

/** Finds the registered key that signed a client's assertion or request object. */
export class ClientKeyResolver {
  readonly #outbound: OutboundFetch;
  readonly #now: Clock;
  readonly #jwksCache: DocumentCache<JsonObject[]>;
  /**
   * A short-lived second JWKS cache, used when no key in the main cache verifies. A client's new key thus works at
   * once, while invalid signatures cause few refetches.
   */
  readonly #shortLivedJwksRetryCache: DocumentCache<JsonObject[]>;

  constructor({ outbound, now, metrics }: { outbound: OutboundFetch; now: Clock; metrics: Metrics }) {
    this.#outbound = outbound;
    this.#now = now;
    const options = { name: 'client-jwks', now, metrics, maxEntries: 1000, maxBytes: 8 * INPUT_LIMITS.documentBytes };
    this.#jwksCache = new DocumentCache({ ...options, maxSeconds: JWKS_CACHE_SECONDS });
    this.#shortLivedJwksRetryCache = new DocumentCache({ ...options, maxSeconds: JWKS_REFETCH_COOLDOWN_SECONDS });
  }

  /**
   * Returns the client's key that signed the JWS. Rejects with a `Refusal` if no key verifies, and with a 503 if the
   * client's JWKS cannot be fetched.
   */
  async verifySignature(client: Client, jws: Jws, label: string): Promise<KeyObject> {
    if (jws.header.crit !== undefined) throw new Refusal('malformed', `${label} has a crit header.`);
    const found = await this.#findVerifyingKeyOrDiagnose(client, jws);
    if (found && !(found instanceof Refusal)) return found;
    const problem = found
      ? `is not signed correctly. ${formatRefusalWithFix(found)}`
      : 'is not signed with a key of this client.';
    throw new Refusal('signature_invalid', `${label} ${problem}`);
  }

  /**
   * Returns the key that verifies the JWS, or else a `Refusal` that explains a recognized signing mistake, or else
   * undefined.
   */
  async #findVerifyingKeyOrDiagnose(
    { client_id: id, jwks, jwks_uri: url }: Client,
    jws: Jws,
  ): Promise<KeyObject | Refusal | undefined> {
    if (jwks) return findVerifyingKey(jwks.keys, jws) ?? diagnoseSignatureError(jwks.keys, jws);
    if (isDidKeyClientId(id)) {
      return isJwsSignedBy(jws, resolveDidToKey(id))
        ? resolveDidToKey(id)
        : diagnoseMistakeIfSignedByKey(jws, resolveDidToKey(id));
    }
    if (url === undefined) return undefined;
    const load = (): Promise<LoadedDocument<JsonObject[]>> => this.#fetchJwks(url);
    const cachedKey = findVerifyingKey((await this.#jwksCache.get(url, load)).value, jws);
    if (cachedKey) return cachedKey;
    const { value: refetchedKeys } = await this.#shortLivedJwksRetryCache.get(url, load);
    return findVerifyingKey(refetchedKeys, jws) ?? diagnoseSignatureError(refetchedKeys, jws);
  }

  async #fetchJwks(url: string): Promise<LoadedDocument<JsonObject[]>> {
    const request = { url, purpose: 'client-jwks', maxBytes: INPUT_LIMITS.documentBytes, accept: 'application/json' };
    try {
      const { body, maxAgeSeconds = JWKS_CACHE_SECONDS } = await this.#outbound({ ...request, configured: true });
      const { keys } = parseJsonObject(body.toString(), 'The answer');
      // A JSON response without `keys`, such as a maintenance page, is a fetch failure and not an empty JWKS.
      if (keys === undefined) throw new Error('The answer has no keys');
      const expiresAt = this.#now() + Math.max(maxAgeSeconds, JWKS_REFETCH_COOLDOWN_SECONDS) * 1000;
      return { value: toArray(keys).filter(isObject), bytes: body.length, expiresAt };
    } catch (cause) {
      const message = `The client's key set cannot be fetched: ${getErrorMessage(cause).replace(/\.$/, '')}.`;
      throw createUnavailableError({ reason: 'client_keys_unavailable', message });
    }
  }
}
