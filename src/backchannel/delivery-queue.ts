import { setTimeout as sleep } from 'node:timers/promises';
import { isAhead, type Clock } from '../common/clock.js';
import { FORCED, type Store } from '../store/store.js';
import { DEPENDENCY_RECORD_KEY_PREFIX } from '../revalidation/dependency-record.js';
import type { LogoutJob, LogoutOutbox, LogoutSender } from './outbox.js';

interface LogoutDeliveryDeps {
  store: Store;
  outbox: LogoutOutbox;
  logoutSender: LogoutSender;
  now: Clock;
}

interface ClientQueue {
  queued: Set<string>;
  inFlight: number;
}

/** The longest that a receiver is waited for. */
export const DELIVERY_TIMEOUT_MS = 5000;

const MAX_CONCURRENT_PER_CLIENT = 32;
// A try is claimed for this long, so that one which its replica did not live to finish is made again.
const JOB_LOCK_MS = DELIVERY_TIMEOUT_MS + 2000;
const RETRY_BACKOFF_MS = { first: 1000, longest: 300_000 };
const SHUTDOWN_WAIT_MS = 1000;

const pauseAfter = (tries: number): number =>
  Math.min(RETRY_BACKOFF_MS.first * 2 ** (tries - 1), RETRY_BACKOFF_MS.longest);

/** A time beyond the longest wait that can follow its last try came from a clock that runs ahead, and counts as now. */
const dueAt = ({ nextAt, tries }: LogoutJob, now: number): number =>
  isAhead(nextAt - Math.max(JOB_LOCK_MS, pauseAfter(tries)), now) ? now : nextAt;

/** Tells apps of sessions that have ended. Each client has lanes of its own, so a dead one slows no other. */
export class LogoutDeliveryQueue {
  readonly #deps: LogoutDeliveryDeps;
  readonly #clientQueues = new Map<string, ClientQueue>();
  readonly #inFlight = new Set<Promise<void>>();
  /** By session, when to look at it again. The store has it too, for whoever holds the lease next. */
  readonly #retryAtBySession = new Map<string, number>();
  /** Those whose app has answered for good, until the store has noted that. */
  readonly #awaitingCompletion = new Set<string>();
  #closed = false;

  constructor(deps: LogoutDeliveryDeps) {
    this.#deps = deps;
  }

  /** For a session that is known to be over. Never rejects. */
  async enqueue(sid: string): Promise<void> {
    const { store, outbox, now } = this.#deps;
    try {
      if (this.#awaitingCompletion.has(sid)) return await this.#completeJob(sid);
      const notice = await outbox.find(sid);
      if (!notice) return;
      if (notice.tries === 0 && now() >= notice.expiresAt) return await outbox.markDone(sid);
      // A sweep knows an end by a missing key, and the last release leaves both when a mandate ends.
      if (notice.tries === 0) await store.evict(DEPENDENCY_RECORD_KEY_PREFIX + sid, FORCED);
      if (dueAt(notice, now()) > now()) return void this.#retryAtBySession.set(sid, notice.nextAt);
      const lanes = this.#clientQueues.get(notice.clientId) ?? { queued: new Set(), inFlight: 0 };
      this.#clientQueues.set(notice.clientId, lanes);
      lanes.queued.add(sid);
      this.#startQueuedDeliveries(lanes);
    } catch {
      this.#retryAtBySession.set(sid, now() + RETRY_BACKOFF_MS.first);
    }
  }

  /** Those whose pause is over, which it hands over. */
  *takeDueRetries(): Iterable<string> {
    const now = this.#deps.now();
    for (const [sid, at] of this.#retryAtBySession) if (at <= now && this.#retryAtBySession.delete(sid)) yield sid;
  }

  /** Gives the tries under way a moment to finish, lest they be made again. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.race([Promise.all(this.#inFlight), sleep(SHUTDOWN_WAIT_MS, undefined, { ref: false })]);
  }

  #startQueuedDeliveries(lanes: ClientQueue): void {
    for (const sid of lanes.queued) {
      if (this.#closed || lanes.inFlight === MAX_CONCURRENT_PER_CLIENT) return;
      lanes.queued.delete(sid);
      lanes.inFlight += 1;
      const tried = this.#attemptDelivery(sid)
        .catch(() => void this.#retryAtBySession.set(sid, this.#deps.now() + RETRY_BACKOFF_MS.first))
        .finally(() => {
          this.#inFlight.delete(tried);
          lanes.inFlight -= 1;
          this.#startQueuedDeliveries(lanes);
        });
      this.#inFlight.add(tried);
    }
  }

  async #attemptDelivery(sid: string): Promise<void> {
    const { outbox, logoutSender, now } = this.#deps;
    const notice = await outbox.find(sid);
    if (!notice) return;
    const claimed = { ...notice, tries: notice.tries + 1, nextAt: now() + JOB_LOCK_MS };
    if (dueAt(notice, now()) > now() || !(await outbox.compareAndSwap(sid, notice, claimed))) {
      return void this.#retryAtBySession.set(sid, Math.max(dueAt(notice, now()), now() + RETRY_BACKOFF_MS.first));
    }
    if ((await logoutSender.deliver(sid, claimed)) !== 'again') return this.#completeJob(sid);
    const nextAt = now() + pauseAfter(claimed.tries);
    await outbox.compareAndSwap(sid, claimed, { ...claimed, nextAt });
    this.#retryAtBySession.set(sid, nextAt);
  }

  async #completeJob(sid: string): Promise<void> {
    this.#awaitingCompletion.add(sid);
    await this.#deps.outbox.markDone(sid);
    this.#awaitingCompletion.delete(sid);
  }
}
