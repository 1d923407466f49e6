import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import type { Metrics } from '../telemetry/telemetry.js';

export interface LoadedDocument<T> {
  value: T;
  /** The end of the document's own lifetime, in milliseconds since the epoch. */
  expiresAt?: number;
  /** With `refreshAhead`: when to load again, where that is sooner than the last fifth. */
  refreshAt?: number;
  /** What the value holds in memory, where that is much. */
  bytes?: number;
}

export interface CachedDocument<T> {
  value: T;
  /** The earlier of the document's own end and the local maximum. */
  expiresAt: number;
}

export interface DocumentCacheOptions {
  name: string;
  now: Clock;
  metrics: Metrics;
  maxEntries: number;
  maxBytes?: number;
  /** The local maximum, and the lifetime of a document that states none. */
  maxSeconds: number;
  /** Loads again in the background when a document is asked for in the last fifth of its time. */
  refreshAhead?: boolean;
}

interface Entry<T> extends CachedDocument<T> {
  refreshAt: number;
}

// Long enough that a dead server is not asked once for every login, short enough that a second try reaches it.
const FAILURE_CACHE_MS = 2000;

/** A bounded cache of fetched documents. Callers that want the same key at the same time share one load. */
export class DocumentCache<T> {
  readonly #options: DocumentCacheOptions;
  readonly #entries: LRUCache<string, Entry<T>>;
  readonly #failures: LRUCache<string, { error: unknown; until: number }>;
  readonly #loading = new Map<string, Promise<CachedDocument<T>>>();

  constructor(options: DocumentCacheOptions) {
    this.#options = options;
    this.#entries = new LRUCache({ max: options.maxEntries, maxSize: options.maxBytes ?? Number.MAX_SAFE_INTEGER });
    this.#failures = new LRUCache({ max: options.maxEntries });
  }

  async get(key: string, load: () => Promise<LoadedDocument<T>>): Promise<CachedDocument<T>> {
    const { name, now, metrics, refreshAhead } = this.#options;
    const entry = this.#entries.get(key);
    const fresh = entry !== undefined && now() < entry.expiresAt;
    metrics.cacheLookup(name, fresh);
    if (!fresh) return this.#loadOnce(key, load);
    // A failure here harms nobody: the entry holds until it expires, and the load after that reports the fault.
    if (refreshAhead && now() >= entry.refreshAt) this.#loadOnce(key, load).catch(() => undefined);
    return entry;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  async #loadOnce(key: string, load: () => Promise<LoadedDocument<T>>): Promise<CachedDocument<T>> {
    const failure = this.#failures.get(key);
    if (failure && this.#options.now() < failure.until) throw failure.error;
    let loading = this.#loading.get(key);
    if (!loading) {
      loading = this.#loadAndStore(key, load).finally(() => this.#loading.delete(key));
      this.#loading.set(key, loading);
    }
    return loading;
  }

  async #loadAndStore(key: string, load: () => Promise<LoadedDocument<T>>): Promise<CachedDocument<T>> {
    const { now, maxSeconds } = this.#options;
    try {
      const { value, expiresAt: ownEnd = Infinity, refreshAt = Infinity, bytes = 1 } = await load();
      const expiresAt = Math.min(ownEnd, now() + maxSeconds * 1000);
      const entry = { value, expiresAt, refreshAt: Math.min(refreshAt, expiresAt - (expiresAt - now()) / 5) };
      this.#entries.set(key, entry, { size: Math.max(1, Math.ceil(bytes)) });
      return entry;
    } catch (error) {
      this.#failures.set(key, { error, until: now() + FAILURE_CACHE_MS });
      throw error;
    }
  }
}
