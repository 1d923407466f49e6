import { setTimeout as sleep } from 'node:timers/promises';
import { isInFutureBeyondReplicaSkew, type Clock } from '../common/clock.js';
import type { ConcurrencyGroup, Scheduler } from '../common/scheduler.js';
import type { BackchannelNotice, Outbox } from './notice-outbox.js';

/** The result of a delivery attempt, as audited: `told` is success, `refused` is final, and `again` is retried. */
export type NoticeDeliveryOutcome = 'told' | 'refused' | 'again';

export interface NoticeSender<N extends BackchannelNotice> {
  /** Signs a notice and posts it to the app once. Never rejects. */
  deliver(id: string, notice: N): Promise<NoticeDeliveryOutcome>;
}

interface DeliveryQueueDeps<N extends BackchannelNotice> {
  outbox: Outbox<N>;
  sender: NoticeSender<N>;
  scheduler: Scheduler;
  now: Clock;
  /** Runs before the first delivery attempt of a notice. If the callback rejects, the delivery is retried later. */
  beforeFirstAttempt?: (id: string) => Promise<unknown>;
}

interface ClientDeliveryQueue {
  waitingIds: Set<string>;
  inFlightCount: number;
}

/** How long a delivery attempt waits for the app's HTTP response. */
export const BACKCHANNEL_DELIVERY_TIMEOUT_MS = 5000;

const MAX_INFLIGHT_NOTICES_PER_CLIENT = 32;
// A delivery attempt locks its notice for this long. If the replica crashes, the lock expires and the notice is retried.
const NOTICE_LOCK_MS = BACKCHANNEL_DELIVERY_TIMEOUT_MS + 2000;
const DELIVERY_RETRY_BACKOFF_MS = { first: 1000, longest: 300_000 };
const DELIVERY_RETRY_TASK_GROUP: ConcurrencyGroup = { name: 'back-channel retries', limit: 64 };
const DELIVERY_DRAIN_TIMEOUT_MS = 1000;

const computeBackoffMs = (attempts: number): number =>
  Math.min(DELIVERY_RETRY_BACKOFF_MS.first * 2 ** (attempts - 1), DELIVERY_RETRY_BACKOFF_MS.longest);

/** A retry time further ahead than any lock or backoff allows was written by a fast clock, so the retry is due now. */
const getNextDeliveryAttemptTime = ({ nextAt, tries }: BackchannelNotice, now: number): number =>
  isInFutureBeyondReplicaSkew(nextAt - Math.max(NOTICE_LOCK_MS, computeBackoffMs(tries)), now) ? now : nextAt;

/**
 * Delivers the notices of an outbox, and retries failures with exponential backoff. Each client has its own queue, so
 * an unresponsive app does not delay the notices of other apps.
 */
export class DeliveryQueue<N extends BackchannelNotice> {
  readonly #deps: DeliveryQueueDeps<N>;
  readonly #clientQueues = new Map<string, ClientDeliveryQueue>();
  readonly #inFlight = new Set<Promise<void>>();
  /** The ids of notices that got a final response from the app but are not yet marked as done in the store. */
  readonly #idsAwaitingMarkDone = new Set<string>();
  #closed = false;

  constructor(deps: DeliveryQueueDeps<N>) {
    this.#deps = deps;
  }

  /** Queues a stored notice for delivery. Call this method only after the notice's event has happened. Never rejects. */
  async enqueue(id: string): Promise<void> {
    const { outbox, now, beforeFirstAttempt } = this.#deps;
    try {
      if (this.#idsAwaitingMarkDone.has(id)) return await this.#markNoticeDone(id);
      const notice = await outbox.find(id);
      if (!notice) return;
      // An expired notice is left in the store, because this replica's clock may be ahead and another may have to send it.
      if (notice.tries === 0 && now() >= notice.expiresAt) return;
      if (notice.tries === 0) await beforeFirstAttempt?.(id);
      if (getNextDeliveryAttemptTime(notice, now()) > now()) return this.#scheduleRetry(id, notice.nextAt);
      const queue = this.#clientQueues.get(notice.clientId) ?? { waitingIds: new Set(), inFlightCount: 0 };
      this.#clientQueues.set(notice.clientId, queue);
      queue.waitingIds.add(id);
      this.#startWaitingDeliveries(queue);
    } catch {
      this.#scheduleRetry(id, now() + DELIVERY_RETRY_BACKOFF_MS.first);
    }
  }

  /** Waits briefly for deliveries in flight, so that another replica does not have to repeat them. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.race([Promise.all(this.#inFlight), sleep(DELIVERY_DRAIN_TIMEOUT_MS, undefined, { ref: false })]);
  }

  /** The stored notice has its retry time too, so another replica can take over the retries. */
  #scheduleRetry(id: string, retryAt: number): void {
    const { scheduler, now } = this.#deps;
    scheduler.schedule(`deliver ${id}`, retryAt - now(), () => this.enqueue(id), DELIVERY_RETRY_TASK_GROUP);
  }

  #startWaitingDeliveries(queue: ClientDeliveryQueue): void {
    for (const id of queue.waitingIds) {
      if (this.#closed || queue.inFlightCount === MAX_INFLIGHT_NOTICES_PER_CLIENT) return;
      queue.waitingIds.delete(id);
      queue.inFlightCount += 1;
      const attempt = this.#attemptDelivery(id)
        .catch(() => this.#scheduleRetry(id, this.#deps.now() + DELIVERY_RETRY_BACKOFF_MS.first))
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
    if (getNextDeliveryAttemptTime(notice, now()) > now() || !(await outbox.compareAndSwap(id, notice, locked))) {
      return this.#scheduleRetry(
        id,
        Math.max(getNextDeliveryAttemptTime(notice, now()), now() + DELIVERY_RETRY_BACKOFF_MS.first),
      );
    }
    if ((await sender.deliver(id, locked)) !== 'again') return this.#markNoticeDone(id);
    const nextAt = now() + computeBackoffMs(locked.tries);
    await outbox.compareAndSwap(id, locked, { ...locked, nextAt });
    this.#scheduleRetry(id, nextAt);
  }

  async #markNoticeDone(id: string): Promise<void> {
    this.#idsAwaitingMarkDone.add(id);
    await this.#deps.outbox.markDone(id);
    this.#idsAwaitingMarkDone.delete(id);
  }
}
