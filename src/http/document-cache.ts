import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import type { Metrics } from '../telemetry/telemetry.js';

export interface LoadedDocument<T> {
  value: T;
  /** When the document itself says that it expires, in milliseconds since the epoch. */
  expiresAt?: number;
  /** With `refreshAhead`, reloads the document from this time on, if that is before the last fifth of its lifetime. */
  refreshAt?: number;
  /** The memory that the cached value occupies, which counts against the cache's `maxBytes`. */
  bytes?: number;
}

/** Loads a document for the cache. `previous` is the cached value that has expired or is about to, if there is one. */
export type DocumentLoader<T> = (previous: T | undefined) => Promise<LoadedDocument<T>>;

export interface CachedDocument<T> {
  value: T;
  /** When the cache entry expires: at the document's own expiry or after `maxSeconds`, whichever comes first. */
  expiresAt: number;
}

export interface DocumentCacheOptions {
  name: string;
  now: Clock;
  metrics: Metrics;
  maxEntries: number;
  maxBytes?: number;
  /** The longest time for which any document is cached, and the lifetime of a document that states no expiry. */
  maxSeconds: number;
  /** If true, a lookup in the last fifth of a cached document's lifetime reloads the document in the background. */
  refreshAhead?: boolean;
}

interface DocumentCacheEntry<T> extends CachedDocument<T> {
  refreshAt: number;
}

// A failed load is cached briefly, so that a dead server is not contacted at every login but a user's retry reaches it.
const LOAD_FAILURE_CACHE_MS = 2000;

/** A bounded cache of fetched documents. Concurrent lookups of the same key share one load. */
export class DocumentCache<T> {
  readonly #options: DocumentCacheOptions;
  readonly #entries: LRUCache<string, DocumentCacheEntry<T>>;
  readonly #minEntryBytes: number;
  readonly #failures: LRUCache<string, { error: unknown; until: number }>;
  readonly #pendingLoads = new Map<string, Promise<CachedDocument<T>>>();

  constructor(options: DocumentCacheOptions) {
    const { maxEntries, maxBytes = maxEntries } = options;
    this.#options = options;
    // A minimum size per entry enforces `maxEntries`. The LRU cache's own `max` would allocate every slot at start-up.
    this.#minEntryBytes = Math.max(1, Math.floor(maxBytes / maxEntries));
    this.#entries = new LRUCache({ maxSize: maxBytes });
    this.#failures = new LRUCache({ maxSize: maxEntries, sizeCalculation: () => 1 });
  }

  async get(key: string, load: DocumentLoader<T>): Promise<CachedDocument<T>> {
    const { name, now, metrics, refreshAhead } = this.#options;
    const entry = this.#entries.get(key);
    const isFresh = entry !== undefined && now() < entry.expiresAt;
    metrics.cacheLookup(name, isFresh);
    if (!isFresh) return this.#loadDeduplicated(key, load);
    // A failed background reload is ignored: the entry stays valid until it expires, and the next load reports the error.
    if (refreshAhead && now() >= entry.refreshAt) this.#loadDeduplicated(key, load).catch(() => undefined);
    return entry;
  }

  delete(key: string): void {
    this.#entries.delete(key);
  }

  async #loadDeduplicated(key: string, load: DocumentLoader<T>): Promise<CachedDocument<T>> {
    const failure = this.#failures.get(key);
    if (failure && this.#options.now() < failure.until) throw failure.error;
    let pendingLoad = this.#pendingLoads.get(key);
    if (!pendingLoad) {
      pendingLoad = this.#loadAndStore(key, load).finally(() => this.#pendingLoads.delete(key));
      this.#pendingLoads.set(key, pendingLoad);
    }
    return pendingLoad;
  }

  async #loadAndStore(key: string, load: DocumentLoader<T>): Promise<CachedDocument<T>> {
    const { now, maxSeconds, maxBytes } = this.#options;
    try {
      const { value, refreshAt = Infinity, bytes = 0, ...loaded } = await load(this.#entries.peek(key)?.value);
      const expiresAt = Math.min(loaded.expiresAt ?? Infinity, now() + maxSeconds * 1000);
      const entry = { value, expiresAt, refreshAt: Math.min(refreshAt, expiresAt - (expiresAt - now()) / 5) };
      this.#entries.set(key, entry, { size: Math.max(this.#minEntryBytes, maxBytes ? Math.ceil(bytes) : 0) });
      return entry;
    } catch (error) {
      this.#failures.set(key, { error, until: now() + LOAD_FAILURE_CACHE_MS });
      throw error;
    }
  }
}
