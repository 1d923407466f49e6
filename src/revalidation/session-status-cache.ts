import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { FORCED, type Store } from '../store/store.js';
import { TokenRejected } from '../session/caller.js';
import type { Revalidator, Resolution } from './revalidator.js';
import { SessionStatus, type ValidMandateState } from './session-status.js';
import { SESSION_KEY_PREFIX, type Session } from '../session/record.js';
import type { SessionStore } from '../session/session-store.js';

interface SessionStatusCacheDeps {
  sessions: SessionStore;
  store: Store;
  revalidator: Revalidator;
  now: Clock;
  /** How long a session counts as live without a look at the store, which may lose it with no announcement. */
  maxAgeMs: number;
}

interface CacheEntry {
  resolution: Resolution;
  /** When the session was last seen in the store. `NEVER` where it may have been evicted since. */
  seenAt: number;
  /** When the last look in the background began. */
  refreshedAt: number;
}

const MAX_CACHED_SESSIONS = 100_000;
const NEVER = -Infinity;
// A session in use is looked up in the background once this part of its time has passed, so that no request waits.
const REFRESH_AFTER = 0.8;

/** Publishing this message makes every replica check that its cached sessions still exist in the store. */
const SESSIONS_LOST = 'sessions-lost';
// The `SESSIONS_LOST` message is rate-limited, since it costs a read per active session. Flushing the store resets the limit.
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
  if (await store.setIfAbsent(key, '1', seconds, FORCED)) await store.publish(SESSIONS_LOST);
}

/** Answers requests for the sessions that this replica has seen, without the store for as long as it can. */
export class SessionStatusCache {
  readonly #deps: SessionStatusCacheDeps;
  readonly #entries = new LRUCache<string, CacheEntry>({ max: MAX_CACHED_SESSIONS });
  readonly #pendingReads = new Map<string, Promise<CacheEntry>>();

  constructor(deps: SessionStatusCacheDeps) {
    this.#deps = deps;
    deps.store.onEviction((key) => {
      if (key === undefined || key === SESSIONS_LOST) {
        for (const entry of this.#entries.values()) entry.seenAt = NEVER;
        this.#pendingReads.clear();
      } else if (key.startsWith(SESSION_KEY_PREFIX)) {
        this.#entries.delete(key.slice(SESSION_KEY_PREFIX.length));
        this.#pendingReads.delete(key.slice(SESSION_KEY_PREFIX.length));
      }
    });
  }

  /** A yes that needs neither the store nor a wait, if there is one. */
  peek(id: string): ValidMandateState | undefined {
    const { now, maxAgeMs } = this.#deps;
    const [entry, at] = [this.#entries.get(id), now()];
    if (!entry || !this.#isLive(entry, at) || !(entry.resolution instanceof SessionStatus)) return undefined;
    if (at - entry.refreshedAt > maxAgeMs * REFRESH_AFTER) this.#refresh(id, entry, at);
    return entry.resolution.peek(at);
  }

  /**
   * Rejects with `TokenRejected` unless the session is live and its mandate holds, and with `MandateUnchecked` if the
   * latter cannot be told.
   */
  get(id: string): Promise<ValidMandateState> {
    return this.#revalidate(id);
  }

  /** The same for a session that was just read. */
  getForSession(session: Session): Promise<ValidMandateState> {
    return this.#revalidate(session.id, session);
  }

  /** For a logout or revocation that found no session in the store: no replica goes on admitting it from its cache. */
  announceLost(id: string | undefined): Promise<void> {
    return announceLostSession(this.#deps.store, id);
  }

  #isLive({ seenAt }: CacheEntry, at: number): boolean {
    return at - seenAt < this.#deps.maxAgeMs && this.#deps.store.receivesEvictions;
  }

  #refresh(id: string, entry: CacheEntry, at: number): void {
    entry.refreshedAt = at;
    this.#deps.sessions.assertLive(id).then(
      () => {
        if (entry.seenAt !== NEVER) entry.seenAt = at;
      },
      // If the store failed, the next request after `maxAgeMs` asks it again.
      (error: unknown) => error instanceof TokenRejected && this.#entries.delete(id),
    );
  }

  async #revalidate(id: string, session?: Session): Promise<ValidMandateState> {
    const { revalidator, now } = this.#deps;
    let entry = this.#entries.get(id);
    if (entry && !(entry.resolution instanceof SessionStatus) && now() >= entry.resolution.retryAt) entry = undefined;
    if (!entry || !(session || this.#isLive(entry, now()))) entry = await this.#loadEntry(id, entry, session);
    const held = entry;
    return revalidator.revalidate(id, held.resolution, (resolution) => (held.resolution = resolution));
  }

  #loadEntry(id: string, before: CacheEntry | undefined, session: Session | undefined): Promise<CacheEntry> {
    const { sessions, store, revalidator, now } = this.#deps;
    // Without announcements, a read that began before a logout must not answer for a request that came after it.
    const shared = store.receivesEvictions ? this.#pendingReads.get(id) : undefined;
    if (shared) return shared;

    const began = now();
    const opened = before
      ? sessions.assertLive(id).then(() => before.resolution)
      : revalidator.resolveDependencies(id, session);
    // A record that the caller read may have been evicted before this began to listen.
    const reading = opened.then((resolution) => ({ resolution, seenAt: session ? NEVER : began, refreshedAt: began }));
    this.#pendingReads.set(id, reading);
    const settle = (entry?: CacheEntry): void => {
      // An eviction during the read took it out of the map, and then its result must not be kept.
      if (this.#pendingReads.get(id) !== reading) return;
      this.#pendingReads.delete(id);
      // Every login is read for its first tokens. Most never come back to this replica, and nothing is learnt of them yet.
      const isNew =
        session && entry?.resolution instanceof SessionStatus && now() < entry.resolution.firstRevalidationAt;
      if (entry && !isNew) this.#entries.set(id, entry);
      else this.#entries.delete(id);
    };
    reading.then(settle, () => settle());
    return reading;
  }
}
