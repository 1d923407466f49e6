import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';
import { TokenRejected } from '../session/caller.js';
import type { Revalidator, SessionStatusResolution } from './revalidator.js';
import { SessionStatusChecker, type ValidMandateState } from './session-status.js';
import { SESSION_KEY_PREFIX, type Session } from '../session/record.js';
import type { SessionStore } from '../session/session-store.js';

interface SessionStatusCacheDeps {
  sessions: SessionStore;
  store: Store;
  revalidator: Revalidator;
  now: Clock;
  /** How long a cached session counts as live without reading the store, which can lose a session without an event. */
  maxAgeMs: number;
}

interface SessionStatusCacheEntry {
  resolution: SessionStatusResolution;
  /** When the session was last seen in the store, or `NEVER` if its deletion event may have been missed since. */
  seenAt: number;
  /** When the last background check that the session still exists was started. */
  refreshedAt: number;
}

const MAX_CACHED_SESSIONS = 100_000;
const NEVER_SEEN_TIMESTAMP = -Infinity;
// After this fraction of `maxAgeMs`, an active session is looked up in the background, so that no request has to wait.
const LIVENESS_RECHECK_AGE_FRACTION = 0.8;

/** Publishing this message makes every replica check that its cached sessions still exist in the store. */
const SESSIONS_LOST_MESSAGE = 'sessions-lost';
// The `SESSIONS_LOST_MESSAGE` message is rate-limited, since it costs a read per active session. Flushing the store resets the limit.
const SESSIONS_LOST_RATE_LIMIT = { key: 'once:sessions-lost', seconds: 10 };

/**
 * Handles a logout or revocation that found no session. The store can lose sessions silently, by FLUSHALL or memory
 * eviction, while replicas still cache them. The records that name related sessions may be lost too, so every replica
 * rechecks all of its cached sessions.
 */
export async function announceLostSession(store: Store, id: string | undefined): Promise<void> {
  if (id !== undefined) {
    // A remaining key is the tombstone of a session that ended with its mandate, and that end was already published.
    if ((await store.getHead(SESSION_KEY_PREFIX + id, 1)) !== undefined) return;
    await store.publish(SESSION_KEY_PREFIX + id);
  }
  const { key, seconds } = SESSIONS_LOST_RATE_LIMIT;
  if (await store.setIfAbsent(key, '1', seconds, FORCED_WRITE_OPTIONS)) await store.publish(SESSIONS_LOST_MESSAGE);
}

/** Caches the status of the sessions that this replica has served, so that most requests need no store access. */
export class SessionStatusCache {
  readonly #deps: SessionStatusCacheDeps;
  readonly #entries = new LRUCache<string, SessionStatusCacheEntry>({ max: MAX_CACHED_SESSIONS });
  readonly #pendingReads = new Map<string, Promise<SessionStatusCacheEntry>>();

  constructor(deps: SessionStatusCacheDeps) {
    this.#deps = deps;
    deps.store.onEviction((key) => {
      if (key === undefined || key === SESSIONS_LOST_MESSAGE) {
        for (const entry of this.#entries.values()) entry.seenAt = NEVER_SEEN_TIMESTAMP;
        this.#pendingReads.clear();
      } else if (key.startsWith(SESSION_KEY_PREFIX)) {
        this.#entries.delete(key.slice(SESSION_KEY_PREFIX.length));
        this.#pendingReads.delete(key.slice(SESSION_KEY_PREFIX.length));
      }
    });
  }

  /** Returns the session's mandate state if the session is known to be valid from memory alone, and otherwise undefined. */
  peek(id: string): ValidMandateState | undefined {
    const { now, maxAgeMs } = this.#deps;
    const [entry, at] = [this.#entries.get(id), now()];
    if (!entry || !this.#wasRecentlySeenInStore(entry, at) || !(entry.resolution instanceof SessionStatusChecker)) {
      return undefined;
    }
    if (at - entry.refreshedAt > maxAgeMs * LIVENESS_RECHECK_AGE_FRACTION) {
      this.#recheckLivenessInBackground(id, entry, at);
    }
    return entry.resolution.peek(at);
  }

  /**
   * Rejects with `TokenRejected` unless the session is live and its mandate is valid, and with
   * `MandateStatusUnavailable` if the mandate's status cannot be determined.
   */
  get(id: string): Promise<ValidMandateState> {
    return this.#revalidate(id);
  }

  /** Like `get`, but for a session record that the caller has just read from the store. */
  getForSession(session: Session): Promise<ValidMandateState> {
    return this.#revalidate(session.id, session);
  }

  /** Stops all replicas from admitting a session from their caches after a logout or revocation found it missing. */
  announceLost(id: string | undefined): Promise<void> {
    return announceLostSession(this.#deps.store, id);
  }

  #wasRecentlySeenInStore({ seenAt }: SessionStatusCacheEntry, at: number): boolean {
    return at - seenAt < this.#deps.maxAgeMs && this.#deps.store.receivesEvictions;
  }

  #recheckLivenessInBackground(id: string, entry: SessionStatusCacheEntry, at: number): void {
    entry.refreshedAt = at;
    this.#deps.sessions.assertLive(id).then(
      () => {
        if (entry.seenAt !== NEVER_SEEN_TIMESTAMP) entry.seenAt = at;
      },
      // A store error is ignored here: the first request after `maxAgeMs` reads the store again.
      (error: unknown) => error instanceof TokenRejected && this.#entries.delete(id),
    );
  }

  async #revalidate(id: string, session?: Session): Promise<ValidMandateState> {
    const { revalidator, now } = this.#deps;
    let entry = this.#entries.get(id);
    if (entry && !(entry.resolution instanceof SessionStatusChecker) && now() >= entry.resolution.retryAt) {
      entry = undefined;
    }
    if (!entry || !(session || this.#wasRecentlySeenInStore(entry, now()))) {
      entry = await this.#loadEntry(id, entry, session);
    }
    const loadedEntry = entry;
    return revalidator.revalidate(id, loadedEntry.resolution, (resolution) => (loadedEntry.resolution = resolution));
  }

  #loadEntry(
    id: string,
    cached: SessionStatusCacheEntry | undefined,
    session: Session | undefined,
  ): Promise<SessionStatusCacheEntry> {
    const { sessions, store, revalidator, now } = this.#deps;
    // Without eviction events, store reads are not shared: a read from before a logout must not admit a later request.
    const pendingRead = store.receivesEvictions ? this.#pendingReads.get(id) : undefined;
    if (pendingRead) return pendingRead;

    const startedAt = now();
    const resolving = cached
      ? sessions.assertLive(id).then(() => cached.resolution)
      : revalidator.resolveDependencies(id, session);
    // A session record passed in by the caller may have been deleted since it was read, so it does not count as seen.
    const reading = resolving.then((resolution) => ({
      resolution,
      seenAt: session ? NEVER_SEEN_TIMESTAMP : startedAt,
      refreshedAt: startedAt,
    }));
    this.#pendingReads.set(id, reading);
    const settle = (entry?: SessionStatusCacheEntry): void => {
      // If the session was evicted during the read, the pending read was removed, and its result must not be cached.
      if (this.#pendingReads.get(id) !== reading) return;
      this.#pendingReads.delete(id);
      // A new session is not cached when its first tokens are issued, because most sessions never return to this replica.
      const isNew =
        session && entry?.resolution instanceof SessionStatusChecker && now() < entry.resolution.firstRevalidationAt;
      if (entry && !isNew) this.#entries.set(id, entry);
      else this.#entries.delete(id);
    };
    reading.then(settle, () => settle());
    return reading;
  }
}
