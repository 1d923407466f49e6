// Limits the records that unauthenticated requests can create, across all replicas. `Quota` is the public interface.
import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import type { Clock } from '../common/clock.js';
import { sha256Base64url } from '../common/secrets.js';
import { RateLimited } from '../http/rate-limited.js';
import type { Store } from '../store/store.js';
import type { Log } from '../telemetry/telemetry.js';
import { getQuotaLimitBytes, UsageCounter } from './usage-counter.js';

/** The bytes that a record has reserved in the pending-login quota, and a hash of the requester's IP network. */
export const pendingLoginReservationSchema = z.object({ network: z.string(), bytes: z.number() });
export type PendingLoginReservation = z.infer<typeof pendingLoginReservationSchema>;

export interface PendingLoginRecord {
  key: string;
  value: string;
  expiresAt: number;
}

export interface PendingLoginLimitOptions {
  maxPendingLogins: number;
  pendingMegabytes?: number | undefined;
  pendingPercentPerAddress: number;
  getClientNetwork: (req: IncomingMessage) => string;
  log: Log;
}

interface CounterIncrement {
  key: string;
  amount: number;
}

/** Reserved with each login, for the refusal that may later be added to its record and for its network's counter. */
const OVERHEAD_BYTES_PER_LOGIN = 1024;
const LARGE_LOGIN_RECORD_THRESHOLD = 4096;
// Unusually large requests may fill only part of each byte limit, so other users of the same network can still log in.
const QUOTA_FRACTION_FOR_LARGE_REQUESTS = 0.75;
const PENDING_LIMIT_RETRY_AFTER_SECONDS = 30;
const PENDING_LIMIT_WARNING_INTERVAL_MS = 60_000;

const toCounterIncrements = ({ network, bytes }: PendingLoginReservation): CounterIncrement[] => [
  { key: `rate:pending:from:${network}`, amount: bytes },
  { key: 'rate:pending:bytes', amount: bytes },
  { key: 'rate:pending:count', amount: 1 },
];

export class PendingLoginLimiter {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #usage: UsageCounter;
  readonly #options: PendingLoginLimitOptions;
  #lastWarnedAt = -Infinity;

  constructor(store: Store, now: Clock, options: PendingLoginLimitOptions) {
    this.#store = store;
    this.#now = now;
    this.#usage = new UsageCounter(store, now);
    this.#options = options;
  }

  async reserve(
    req: IncomingMessage,
    { key, value, expiresAt }: PendingLoginRecord,
    write: (reservation: PendingLoginReservation) => Promise<unknown>,
  ): Promise<void> {
    const reservation = {
      network: sha256Base64url(this.#options.getClientNetwork(req)).slice(0, 22),
      bytes: this.#store.estimateBytes(key, value) + OVERHEAD_BYTES_PER_LOGIN,
    };
    const [increments, limits] = [toCounterIncrements(reservation), this.#computeLimits(value)];
    const results = await Promise.allSettled(
      increments.map(({ key, amount }, index) => this.#usage.reserve(key, amount, expiresAt, limits[index]?.max)),
    );
    const reserved = results.map((result) => result.status === 'fulfilled' && result.value);
    try {
      for (const result of results) if (result.status === 'rejected') throw result.reason;
      if (reserved.includes(false)) throw this.#warnAndCreateLimitError(limits[reserved.indexOf(false)]?.setting);
      await write(reservation);
    } catch (error) {
      const applied = increments.filter((_, index) => reserved[index]);
      this.#undoIncrements(applied, expiresAt);
      throw error;
    }
  }

  release(reservation: PendingLoginReservation, expiresAt: number): void {
    this.#undoIncrements(toCounterIncrements(reservation), expiresAt);
  }

  #undoIncrements(increments: CounterIncrement[], expiresAt: number): void {
    for (const { key, amount } of increments) void this.#usage.release(key, amount, expiresAt);
  }

  /** Returns the limit of each pending-login counter, in the same order as `toCounterIncrements` lists the counters. */
  #computeLimits(value: string): { max: number; setting: string }[] {
    const { pendingMegabytes, pendingPercentPerAddress, maxPendingLogins } = this.#options;
    const fraction = value.length > LARGE_LOGIN_RECORD_THRESHOLD ? QUOTA_FRACTION_FOR_LARGE_REQUESTS : 1;
    const bytes = getQuotaLimitBytes(this.#store, pendingMegabytes) * fraction;
    return [
      { max: Math.floor((bytes * pendingPercentPerAddress) / 100), setting: 'storeBudget.pendingPercentPerAddress' },
      { max: Math.floor(bytes), setting: 'storeBudget.pendingMegabytes' },
      { max: maxPendingLogins, setting: 'maxPendingLogins' },
    ];
  }

  #warnAndCreateLimitError(setting: string | undefined): RateLimited {
    if (this.#now() - this.#lastWarnedAt >= PENDING_LIMIT_WARNING_INTERVAL_MS) {
      this.#lastWarnedAt = this.#now();
      this.#options.log.warn({ setting }, 'pending logins have reached a limit');
    }
    return new RateLimited('Too many logins are waiting for a wallet.', PENDING_LIMIT_RETRY_AFTER_SECONDS);
  }
}
