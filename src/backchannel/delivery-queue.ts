import { setTimeout as sleep } from 'node:timers/promises';
import { isAhead, type Clock } from '../common/clock.js';
import type { ConcurrencyGroup, Scheduler } from '../common/scheduler.js';
import type { Notice, Outbox } from './notice-outbox.js';

/** The result of a delivery attempt, as audited: `told` is success, `refused` is final, and `again` is retried. */
export type DeliveryOutcome = 'told' | 'refused' | 'again';

export interface NoticeSender<N extends Notice> {
  /** Signs a notice and posts it to the app once. Never rejects. */
  deliver(id: string, notice: N): Promise<DeliveryOutcome>;
}

interface DeliveryQueueDeps<N extends Notice> {
  outbox: Outbox<N>;
  sender: NoticeSender<N>;
  scheduler: Scheduler;
  now: Clock;
  /** Runs before the first delivery attempt of a notice. If the callback rejects, the delivery is retried later. */
  beforeFirstAttempt?: (id: string) => Promise<unknown>;
}

interface ClientQueue {
  waitingIds: Set<string>;
  inFlightCount: number;
}

/** How long a delivery attempt waits for the app's HTTP response. */
export const DELIVERY_TIMEOUT_MS = 5000;

const MAX_CONCURRENT_PER_CLIENT = 32;
// A delivery attempt locks its notice for this long. If the replica crashes, the lock expires and the notice is retried.
const NOTICE_LOCK_MS = DELIVERY_TIMEOUT_MS + 2000;
const RETRY_BACKOFF_MS = { first: 1000, longest: 300_000 };
const RETRY_TASKS: ConcurrencyGroup = { name: 'back-channel retries', limit: 64 };
const SHUTDOWN_WAIT_MS = 1000;

const computeBackoffMs = (attempts: number): number =>
  Math.min(RETRY_BACKOFF_MS.first * 2 ** (attempts - 1), RETRY_BACKOFF_MS.longest);

/** A retry time further ahead than any lock or backoff allows was written by a fast clock, so the retry is due now. */
const getNextAttemptTime = ({ nextAt, tries }: Notice, now: number): number =>
  isAhead(nextAt - Math.max(NOTICE_LOCK_MS, computeBackoffMs(tries)), now) ? now : nextAt;

/**
 * Delivers the notices of an outbox, and retries failures with exponential backoff. Each client has its own queue, so
 * an unresponsive app does not delay the notices of other apps.
 */
export class DeliveryQueue<N extends Notice> {
  readonly #deps: DeliveryQueueDeps<N>;
  readonly #clientQueues = new Map<string, ClientQueue>();
  readonly #inFlight = new Set<Promise<void>>();
  /** The ids of notices that got a final response from the app but are not yet marked as done in the store. */
  readonly #awaitingCompletion = new Set<string>();
  #closed = false;

  constructor(deps: DeliveryQueueDeps<N>) {
    this.#deps = deps;
  }

  /** Queues a stored notice for delivery. Call this method only after the notice's event has happened. Never rejects. */
  async enqueue(id: string): Promise<void> {
    const { outbox, now, beforeFirstAttempt } = this.#deps;
    try {
      if (this.#awaitingCompletion.has(id)) return await this.#complete(id);
      const notice = await outbox.find(id);
      if (!notice) return;
      // An expired notice is left in the store, because this replica's clock may be ahead and another may have to send it.
      if (notice.tries === 0 && now() >= notice.expiresAt) return;
      if (notice.tries === 0) await beforeFirstAttempt?.(id);
      if (getNextAttemptTime(notice, now()) > now()) return this.#scheduleRetry(id, notice.nextAt);
      const queue = this.#clientQueues.get(notice.clientId) ?? { waitingIds: new Set(), inFlightCount: 0 };
      this.#clientQueues.set(notice.clientId, queue);
      queue.waitingIds.add(id);
      this.#startWaitingDeliveries(queue);
    } catch {
      this.#scheduleRetry(id, now() + RETRY_BACKOFF_MS.first);
    }
  }

  /** Waits briefly for deliveries in flight, so that another replica does not have to repeat them. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.race([Promise.all(this.#inFlight), sleep(SHUTDOWN_WAIT_MS, undefined, { ref: false })]);
  }

  /** The stored notice has its retry time too, so another replica can take over the retries. */
  #scheduleRetry(id: string, retryAt: number): void {
    const { scheduler, now } = this.#deps;
    scheduler.schedule(`deliver ${id}`, retryAt - now(), () => this.enqueue(id), RETRY_TASKS);
  }

  #startWaitingDeliveries(queue: ClientQueue): void {
    for (const id of queue.waitingIds) {
      if (this.#closed || queue.inFlightCount === MAX_CONCURRENT_PER_CLIENT) return;
      queue.waitingIds.delete(id);
      queue.inFlightCount += 1;
      const attempt = this.#attemptDelivery(id)
        .catch(() => this.#scheduleRetry(id, this.#deps.now() + RETRY_BACKOFF_MS.first))
        .finally(() => {
          this.#inFlight.delete(attempt);
          queue.inFlightCount -= 1;
          this.#startWaitingDeliveries(queue);
        });
      this.#inFlight.add(attempt);
    }
  }

  async #attemptDelivery(id: string): Promise<void> {
    const { outbox, sender, now } = this.#deps;
    const notice = await outbox.find(id);
    if (!notice) return;
    const locked = { ...notice, tries: notice.tries + 1, nextAt: now() + NOTICE_LOCK_MS };
    if (getNextAttemptTime(notice, now()) > now() || !(await outbox.compareAndSwap(id, notice, locked))) {
      return this.#scheduleRetry(id, Math.max(getNextAttemptTime(notice, now()), now() + RETRY_BACKOFF_MS.first));
    }
    if ((await sender.deliver(id, locked)) !== 'again') return this.#complete(id);
    const nextAt = now() + computeBackoffMs(locked.tries);
    await outbox.compareAndSwap(id, locked, { ...locked, nextAt });
    this.#scheduleRetry(id, nextAt);
  }

  async #complete(id: string): Promise<void> {
    this.#awaitingCompletion.add(id);
    await this.#deps.outbox.markDone(id);
    this.#awaitingCompletion.delete(id);
  }
}
