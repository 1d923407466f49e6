import type { KeyObject } from 'node:crypto';
import type { Clock } from '../../common/clock.js';
import { isObject, listOf, parseJsonObject, type JsonObject } from '../../common/json.js';
import { LIMITS } from '../../common/limits.js';
import { explain, Refusal, unlessRefused } from '../../common/refusal.js';
import { messageOf } from '../../common/text.js';
import { keyOfDid, keyOfJwk } from '../../did/index.js';
import { DocumentCache, type Loaded } from '../../http/document-cache.js';
import { unavailable } from '../../http/oauth-error.js';
import type { Outbound } from '../../http/outbound.js';
import { isSignedBy, type Jws } from '../../jws/compact.js';
import { ownMistake } from '../../jws/diagnosis.js';
import type { Metrics } from '../../telemetry/telemetry.js';
import { isDidClient, type Client } from './client.js';

const MAX_KEYS_TRIED = 10;
const USUAL_SECONDS = 300;
const AFTER_MISS_SECONDS = 10;

const candidatesFor = (keys: JsonObject[], { header: { kid } }: Jws): JsonObject[] =>
  keys.filter((jwk) => jwk.use !== 'enc' && (kid === undefined || (jwk.kid ?? kid) === kid)).slice(0, MAX_KEYS_TRIED);

/** Only the likeliest key is asked, since a stranger can make us do this. */
function mistakeAmong(keys: JsonObject[], jws: Jws): Refusal | undefined {
  const [first] = candidatesFor(keys, jws);
  const key = first && unlessRefused(() => keyOfJwk(first));
  return key && ownMistake(jws, key);
}

function signerAmong(keys: JsonObject[], jws: Jws): KeyObject | undefined {
  for (const jwk of candidatesFor(keys, jws)) {
    try {
      const key = keyOfJwk(jwk);
      if (isSignedBy(jws, key)) return key;
    } catch (error) {
      // One key of a kind that we do not take spoils none of the others.
      if (!(error instanceof Refusal)) throw error;
    }
  }
  return undefined;
}

/** Finds the registered key that signed a client's assertion or request object. */
export class ClientKeys {
  readonly #outbound: Outbound;
  readonly #now: Clock;
  readonly #usual: DocumentCache<JsonObject[]>;
  /** Asked when no usual key fits, so that a client's new key works at once, and a stranger causes few fetches. */
  readonly #recent: DocumentCache<JsonObject[]>;

  constructor({ outbound, now, metrics }: { outbound: Outbound; now: Clock; metrics: Metrics }) {
    this.#outbound = outbound;
    this.#now = now;
    const options = { name: 'client-jwks', now, metrics, maxEntries: 1000, maxBytes: 8 * LIMITS.documentBytes };
    this.#usual = new DocumentCache({ ...options, maxSeconds: USUAL_SECONDS });
    this.#recent = new DocumentCache({ ...options, maxSeconds: AFTER_MISS_SECONDS });
  }

  /** Rejects with a `Refusal` if there is none, and with a 503 if the client's key set cannot be had. */
  async signerOf(client: Client, jws: Jws, what: string): Promise<KeyObject> {
    if (jws.header.crit !== undefined) throw new Refusal('malformed', `${what} has a crit header.`);
    const found = await this.#find(client, jws);
    if (found && !(found instanceof Refusal)) return found;
    const fault = found ? `is not signed correctly. ${explain(found)}` : 'is not signed with a key of this client.';
    throw new Refusal('signature_invalid', `${what} ${fault}`);
  }

  /** The key, or else the mistake that was made with it. */
  async #find({ client_id: id, jwks, jwks_uri: url }: Client, jws: Jws): Promise<KeyObject | Refusal | undefined> {
    if (jwks) return signerAmong(jwks.keys, jws) ?? mistakeAmong(jwks.keys, jws);
    if (isDidClient(id)) return isSignedBy(jws, keyOfDid(id)) ? keyOfDid(id) : ownMistake(jws, keyOfDid(id));
    if (url === undefined) return undefined;
    const load = (): Promise<Loaded<JsonObject[]>> => this.#fetch(url);
    const usual = signerAmong((await this.#usual.get(url, load)).value, jws);
    if (usual) return usual;
    const { value: recent } = await this.#recent.get(url, load);
    return signerAmong(recent, jws) ?? mistakeAmong(recent, jws);
  }

  async #fetch(url: string): Promise<Loaded<JsonObject[]>> {
    const request = { url, purpose: 'client-jwks', maxBytes: LIMITS.documentBytes, accept: 'application/json' };
    try {
      const { body, maxAgeSeconds = USUAL_SECONDS } = await this.#outbound({ ...request, configured: true });
      const { keys } = parseJsonObject(body.toString(), 'The answer');
      // A maintenance page in JSON must not pass for a client without keys.
      if (keys === undefined) throw new Error('The answer has no keys');
      const expiresAt = this.#now() + Math.max(maxAgeSeconds, AFTER_MISS_SECONDS) * 1000;
      return { value: listOf(keys).filter(isObject), bytes: body.length, expiresAt };
    } catch (cause) {
      const message = `The client's key set cannot be fetched: ${messageOf(cause).replace(/\.$/, '')}.`;
      throw unavailable({ reason: 'client_keys_unavailable', message });
    }
  }
}
