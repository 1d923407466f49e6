import { setTimeout as sleep } from 'node:timers/promises';
import { isAhead, type Clock } from '../common/clock.js';
import { FORCED, type Store } from '../store/store.js';
import { GROUNDS_PREFIX } from '../revalidation/dependency-record.js';
import type { Notice, Notices, Receivers } from './outbox.js';

interface Parts {
  store: Store;
  notices: Notices;
  receivers: Receivers;
  now: Clock;
}

interface Lanes {
  queued: Set<string>;
  busy: number;
}

/** The longest that a receiver is waited for. */
export const DELIVERY_TIMEOUT_MS = 5000;

const LANES_PER_CLIENT = 32;
// A try is claimed for this long, so that one which its replica did not live to finish is made again.
const CLAIM_MS = DELIVERY_TIMEOUT_MS + 2000;
const PAUSE_MS = { first: 1000, longest: 300_000 };
const CLOSING_MS = 1000;

const pauseAfter = (tries: number): number => Math.min(PAUSE_MS.first * 2 ** (tries - 1), PAUSE_MS.longest);

/** A time beyond the longest wait that can follow its last try came from a clock that runs ahead, and counts as now. */
const dueAt = ({ nextAt, tries }: Notice, now: number): number =>
  isAhead(nextAt - Math.max(CLAIM_MS, pauseAfter(tries)), now) ? now : nextAt;

/** Tells apps of sessions that have ended. Each client has lanes of its own, so a dead one slows no other. */
export class Deliveries {
  readonly #parts: Parts;
  readonly #lanes = new Map<string, Lanes>();
  readonly #underWay = new Set<Promise<void>>();
  /** By session, when to look at it again. The store has it too, for whoever holds the lease next. */
  readonly #waiting = new Map<string, number>();
  /** Those whose app has answered for good, until the store has noted that. */
  readonly #answered = new Set<string>();
  #closed = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** For a session that is known to be over. Never rejects. */
  async add(sid: string): Promise<void> {
    const { store, notices, now } = this.#parts;
    try {
      if (this.#answered.has(sid)) return await this.#finish(sid);
      const notice = await notices.find(sid);
      if (!notice) return;
      if (notice.tries === 0 && now() >= notice.expiresAt) return await notices.close(sid);
      // A sweep knows an end by a missing key, and the last release leaves both when a mandate ends.
      if (notice.tries === 0) await store.evict(GROUNDS_PREFIX + sid, FORCED);
      if (dueAt(notice, now()) > now()) return void this.#waiting.set(sid, notice.nextAt);
      const lanes = this.#lanes.get(notice.clientId) ?? { queued: new Set(), busy: 0 };
      this.#lanes.set(notice.clientId, lanes);
      lanes.queued.add(sid);
      this.#fill(lanes);
    } catch {
      this.#waiting.set(sid, now() + PAUSE_MS.first);
    }
  }

  /** Those whose pause is over, which it hands over. */
  *due(): Iterable<string> {
    const now = this.#parts.now();
    for (const [sid, at] of this.#waiting) if (at <= now && this.#waiting.delete(sid)) yield sid;
  }

  /** Gives the tries under way a moment to finish, lest they be made again. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.race([Promise.all(this.#underWay), sleep(CLOSING_MS, undefined, { ref: false })]);
  }

  #fill(lanes: Lanes): void {
    for (const sid of lanes.queued) {
      if (this.#closed || lanes.busy === LANES_PER_CLIENT) return;
      lanes.queued.delete(sid);
      lanes.busy += 1;
      const tried = this.#try(sid)
        .catch(() => void this.#waiting.set(sid, this.#parts.now() + PAUSE_MS.first))
        .finally(() => {
          this.#underWay.delete(tried);
          lanes.busy -= 1;
          this.#fill(lanes);
        });
      this.#underWay.add(tried);
    }
  }

  async #try(sid: string): Promise<void> {
    const { notices, receivers, now } = this.#parts;
    const notice = await notices.find(sid);
    if (!notice) return;
    const claimed = { ...notice, tries: notice.tries + 1, nextAt: now() + CLAIM_MS };
    if (dueAt(notice, now()) > now() || !(await notices.change(sid, notice, claimed))) {
      return void this.#waiting.set(sid, Math.max(dueAt(notice, now()), now() + PAUSE_MS.first));
    }
    if ((await receivers.tell(sid, claimed)) !== 'again') return this.#finish(sid);
    const nextAt = now() + pauseAfter(claimed.tries);
    await notices.change(sid, claimed, { ...claimed, nextAt });
    this.#waiting.set(sid, nextAt);
  }

  async #finish(sid: string): Promise<void> {
    this.#answered.add(sid);
    await this.#parts.notices.close(sid);
    this.#answered.delete(sid);
  }
}
