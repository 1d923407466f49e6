import type { IncomingMessage } from 'node:http';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import { sha256Base64url } from '../common/secrets.js';
import { foldCase, stripDidElsiPrefix } from '../mandate/taxonomy.js';
import { generateWriteId, registerRequestUndo } from '../store/rollback.js';
import type { Store, StoreWriteOptions } from '../store/store.js';
import { NOOP_TELEMETRY } from '../telemetry/telemetry.js';
import {
  PendingLoginLimiter,
  type PendingLoginLimitOptions,
  type PendingLoginRecord,
  type PendingLoginReservation,
} from './pending-logins.js';
import { QuotaExceeded } from './quota-exceeded.js';
import { getQuotaLimitBytes, UsageCounter } from './usage-counter.js';

export { pendingLoginReservationSchema, type PendingLoginReservation } from './pending-logins.js';

/** The organisation that a record is charged to, and the record's expiry. A `Session` has this shape. */
export interface OrganizationOwnedRecord {
  organization: { id: string };
  expiresAt: number;
}

/** An organisation is charged for its credential holders' records, and a registered client for its own records. */
export type QuotaOwner =
  Pick<OrganizationOwnedRecord, 'organization'> | { client_id: string; organization?: undefined };

type QuotaOwnerWithExpiry = QuotaOwner & Pick<OrganizationOwnedRecord, 'expiresAt'>;

export interface QuotaChargeOptions extends StoreWriteOptions {
  /** If false, the record is counted but may exceed the quota. Used for records of an already accepted login. */
  enforce?: boolean;
  /** Additional bytes to charge for related records. `refund` does not return these bytes; `refundBytes` can. */
  extraBytes?: number;
}

export interface ConsumeOnceOptions extends Omit<QuotaChargeOptions, 'extraBytes'> {
  /** The current HTTP request. If the request is rolled back, the replay record is deleted again. */
  req?: IncomingMessage;
}

export interface QuotaOptions extends PendingLoginLimitOptions {
  organizationMegabytes?: number | undefined;
}

// Command-line tools only refund quota, so they need none of the configured limits.
const REFUND_ONLY_QUOTA_OPTIONS: QuotaOptions = {
  maxPendingLogins: Number.MAX_SAFE_INTEGER,
  pendingPercentPerAddress: 100,
  getClientNetwork: (req) => req.socket.remoteAddress ?? '',
  log: NOOP_TELEMETRY.log,
};

// Replay records may exceed the quota by 10%, so that DPoP keeps working for the sessions that fill the quota.
const REPLAY_RECORD_HEADROOM_FACTOR = 1.1;

const toUsageCounterKey = (owner: QuotaOwner): string =>
  owner.organization
    ? `share:${sha256Base64url(foldCase(stripDidElsiPrefix(owner.organization.id)))}`
    : `share:client:${sha256Base64url(owner.client_id)}`;

/**
 * Tracks how much of the store is used by each organisation, each client and all unauthenticated requests, so that
 * none of them can fill the store and lock out the others.
 */
export class StorageQuota {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #usage: UsageCounter;
  readonly #pendingLogins: PendingLoginLimiter;
  readonly #limitMegabytes: number | undefined;

  constructor(store: Store, now: Clock, options = REFUND_ONLY_QUOTA_OPTIONS) {
    this.#store = store;
    this.#now = now;
    this.#usage = new UsageCounter(store, now);
    this.#pendingLogins = new PendingLoginLimiter(store, now, options);
    this.#limitMegabytes = options.organizationMegabytes;
  }

  /** Charges a record to its owner's quota without writing the record. Rejects with `QuotaExceeded`. */
  async charge(
    owner: QuotaOwnerWithExpiry,
    key: string,
    value: string,
    options: QuotaChargeOptions = {},
  ): Promise<void> {
    const { enforce = true, force, extraBytes = 0 } = options;
    const limit = enforce ? this.#limitBytes : undefined;
    await this.#reserve(owner, this.#store.estimateBytes(key, value) + extraBytes, limit, force);
  }

  /** Charges a new record to its owner's quota and writes the record. Rejects with `QuotaExceeded`. */
  async chargeAndSet(
    owner: QuotaOwnerWithExpiry,
    key: string,
    value: string,
    options: QuotaChargeOptions = {},
  ): Promise<void> {
    const { enforce = true, extraBytes = 0 } = options;
    const charged = this.charge(owner, key, value, options);
    if (enforce) await charged;
    const written = this.#store
      .set(key, value, ttlSecondsUntil(owner.expiresAt, this.#now()), options)
      .catch(async (error) => {
        await charged;
        await this.refundBytes(owner, this.#store.estimateBytes(key, value) + extraBytes);
        throw error;
      });
    await Promise.all([charged, written]);
  }

  /** Charges and writes a replay record, and returns false if the key was already used. Rejects with `QuotaExceeded`. */
  async consumeOnce(
    payer: QuotaOwner,
    key: string,
    ttlSeconds: number,
    options: ConsumeOnceOptions = {},
  ): Promise<boolean> {
    const { enforce = true, force, req } = options;
    const owner = { ...payer, expiresAt: this.#now() + ttlSeconds * 1000 };
    const limit = enforce ? Math.floor(this.#limitBytes * REPLAY_RECORD_HEADROOM_FACTOR) : undefined;
    const value = generateWriteId();
    await this.#reserve(owner, this.#store.estimateBytes(key, value), limit, force);
    const undo = (): Promise<void> => {
      void this.refund(owner, key, value);
      return this.#store.revert(key, value);
    };
    const isFirstUse = await this.#store.setIfAbsent(key, value, ttlSeconds, options).catch(async (error: unknown) => {
      await undo();
      throw error;
    });
    if (!isFirstUse) void this.refund(owner, key, value);
    else if (req) registerRequestUndo(req, undo);
    return isFirstUse;
  }

  /** Refunds the quota of a record that was deleted before its expiry. Never rejects. */
  refund(owner: QuotaOwnerWithExpiry, key: string, value: string): Promise<void> {
    return this.refundBytes(owner, this.#store.estimateBytes(key, value));
  }

  /** Refunds a given number of bytes, for a record whose size has changed since it was charged. Never rejects. */
  refundBytes(owner: QuotaOwnerWithExpiry, bytes: number): Promise<void> {
    return this.#usage.release(toUsageCounterKey(owner), bytes, owner.expiresAt);
  }

  /** Evicts a record, refunds its quota and returns whether it existed. `getOwner` receives the stored value. */
  async evictAndRefund(
    key: string,
    getOwner: (stored: string) => OrganizationOwnedRecord | undefined,
  ): Promise<boolean> {
    const [stored, existed] = await Promise.all([this.#store.get(key), this.#store.evict(key, { wait: false })]);
    const owner = existed && stored !== undefined && getOwner(stored);
    if (owner) await this.refund(owner, key, stored);
    return existed;
  }

  /**
   * Reserves quota for a record that an unauthenticated request creates, then calls `write`. Rejects with `RateLimited`
   * if a pending-login limit is reached. If `write` fails, the reservation is released.
   */
  reservePending(
    req: IncomingMessage,
    record: PendingLoginRecord,
    write: (reservation: PendingLoginReservation) => Promise<unknown>,
  ): Promise<void> {
    return this.#pendingLogins.reserve(req, record, write);
  }

  /** Releases a reservation from `reservePending` before its expiry. Call this method at most once per reservation. */
  releasePending(reservation: PendingLoginReservation, expiresAt: number): void {
    this.#pendingLogins.release(reservation, expiresAt);
  }

  /** Increments the reference count of a record that several sessions share. The reference expires at `expiresAt`. */
  async incrementReferenceCount(counterKey: string, expiresAt: number): Promise<void> {
    await this.#usage.reserve(counterKey, 1, expiresAt);
  }

  /** Removes a reference that `incrementReferenceCount` added, and returns true if the shared record has no references left. */
  async decrementReferenceCount(counterKey: string, expiresAt: number): Promise<boolean> {
    await this.#usage.release(counterKey, 1, expiresAt);
    return (await this.#store.get(counterKey)) === undefined;
  }

  get #limitBytes(): number {
    return getQuotaLimitBytes(this.#store, this.#limitMegabytes);
  }

  async #reserve(
    owner: QuotaOwnerWithExpiry,
    bytes: number,
    limit: number | undefined,
    force?: boolean,
  ): Promise<void> {
    const reserved = await this.#usage.reserve(toUsageCounterKey(owner), bytes, owner.expiresAt, limit, force);
    if (!reserved) throw new QuotaExceeded(owner);
  }
}
