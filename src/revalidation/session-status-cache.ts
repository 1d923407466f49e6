import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import type { Store } from '../store/store.js';
import { TokenRejected } from '../session/caller.js';
import type { Judge, Known } from './revalidator.js';
import { announceLostSession, SESSIONS_LOST } from './lost-sessions.js';
import { Recheck, type MandateState } from './session-status.js';
import { SESSION_PREFIX, type Session } from '../session/record.js';
import type { Sessions } from '../session/session-store.js';

interface Parts {
  sessions: Sessions;
  store: Store;
  judge: Judge;
  now: Clock;
  /** How long a session counts as live without a look at the store, which may lose it with no announcement. */
  maxAgeMs: number;
}

interface Entry {
  known: Known;
  /** When the session was last seen in the store. `NEVER` where it may have been evicted since. */
  seenAt: number;
  /** When the last look in the background began. */
  refreshedAt: number;
}

const MAX_SESSIONS = 100_000;
const NEVER = -Infinity;
// A session in use is looked up in the background once this part of its time has passed, so that no request waits.
const REFRESH_AFTER = 0.8;

/** Answers requests for the sessions that this replica has seen, without the store for as long as it can. */
export class Rechecks {
  readonly #parts: Parts;
  readonly #entries = new LRUCache<string, Entry>({ max: MAX_SESSIONS });
  readonly #reading = new Map<string, Promise<Entry>>();

  constructor(parts: Parts) {
    this.#parts = parts;
    parts.store.onEviction((key) => {
      if (key === undefined || key === SESSIONS_LOST) {
        for (const entry of this.#entries.values()) entry.seenAt = NEVER;
        this.#reading.clear();
      } else if (key.startsWith(SESSION_PREFIX)) {
        this.#entries.delete(key.slice(SESSION_PREFIX.length));
        this.#reading.delete(key.slice(SESSION_PREFIX.length));
      }
    });
  }

  /** A yes that needs neither the store nor a wait, if there is one. */
  cached(id: string): MandateState | undefined {
    const { now, maxAgeMs } = this.#parts;
    const [entry, at] = [this.#entries.get(id), now()];
    if (!entry || !this.#isLive(entry, at) || !(entry.known instanceof Recheck)) return undefined;
    if (at - entry.refreshedAt > maxAgeMs * REFRESH_AFTER) this.#refresh(id, entry, at);
    return entry.known.atHand(at);
  }

  /**
   * Rejects with `TokenRejected` unless the session is live and its mandate holds, and with `MandateUnchecked` if the
   * latter cannot be told.
   */
  load(id: string): Promise<MandateState> {
    return this.#decide(id);
  }

  /** The same for a session that was just read. */
  of(session: Session): Promise<MandateState> {
    return this.#decide(session.id, session);
  }

  /** For a logout or revocation that found no session in the store: no replica goes on admitting it from its cache. */
  announceLost(id: string | undefined): Promise<void> {
    return announceLostSession(this.#parts.store, id);
  }

  #isLive({ seenAt }: Entry, at: number): boolean {
    return at - seenAt < this.#parts.maxAgeMs && this.#parts.store.hearsEvictions;
  }

  #refresh(id: string, entry: Entry, at: number): void {
    entry.refreshedAt = at;
    this.#parts.sessions.assertLive(id).then(
      () => {
        if (entry.seenAt !== NEVER) entry.seenAt = at;
      },
      // If the store failed, the next request after `maxAgeMs` asks it again.
      (error: unknown) => error instanceof TokenRejected && this.#entries.delete(id),
    );
  }

  async #decide(id: string, session?: Session): Promise<MandateState> {
    const { judge, now } = this.#parts;
    let entry = this.#entries.get(id);
    if (entry && !(entry.known instanceof Recheck) && now() >= entry.known.retryAt) entry = undefined;
    if (!entry || !(session || this.#isLive(entry, now()))) entry = await this.#read(id, entry, session);
    const held = entry;
    return judge.decide(id, held.known, (known) => (held.known = known));
  }

  #read(id: string, before: Entry | undefined, session: Session | undefined): Promise<Entry> {
    const { sessions, store, judge, now } = this.#parts;
    // Without announcements, a read that began before a logout must not answer for a request that came after it.
    const shared = store.hearsEvictions ? this.#reading.get(id) : undefined;
    if (shared) return shared;

    const began = now();
    const opened = before ? sessions.assertLive(id).then(() => before.known) : judge.open(id, session);
    // A record that the caller read may have been evicted before this began to listen.
    const reading = opened.then((known) => ({ known, seenAt: session ? NEVER : began, refreshedAt: began }));
    this.#reading.set(id, reading);
    const settle = (entry?: Entry): void => {
      // An eviction during the read took it out of the map, and then its result must not be kept.
      if (this.#reading.get(id) !== reading) return;
      this.#reading.delete(id);
      // Every login is read for its first tokens. Most never come back to this replica, and nothing is learnt of them yet.
      const isNew = session && entry?.known instanceof Recheck && now() < entry.known.firstDueAt;
      if (entry && !isNew) this.#entries.set(id, entry);
      else this.#entries.delete(id);
    };
    reading.then(settle, () => settle());
    return reading;
  }
}
