import type { IncomingMessage } from 'node:http';
import { secondsUntil, type Clock } from '../common/clock.js';
import { sha256Base64url } from '../common/secrets.js';
import { foldCase, stripDidElsiPrefix } from '../mandate/taxonomy.js';
import { UsageCounter, getBudgetBytes } from './usage-counter.js';
import { newWriteId, onRollback } from '../store/rollback.js';
import type { Store, WriteOptions } from '../store/store.js';
import { QuotaExceeded } from './quota-exceeded.js';

/** Whose record it is, and when it expires. A session fits. */
export interface OrganizationOwnedRecord {
  organization: { id: string };
  expiresAt: number;
}

/** An organisation answers for what its holders cause, and a registered client for what it causes by itself. */
export type QuotaOwner =
  Pick<OrganizationOwnedRecord, 'organization'> | { client_id: string; organization?: undefined };

type OwnedRecord = QuotaOwner & Pick<OrganizationOwnedRecord, 'expiresAt'>;

export interface ChargeOptions extends WriteOptions {
  /** The record belongs to something that was let in already, so it is counted but never refused. */
  admitted?: boolean;
  /** Bytes of other records that this one brings with it. `refund` does not give them back. */
  beside?: number;
}

export interface SpendOptions extends Omit<ChargeOptions, 'beside'> {
  /** The replay record is deleted again if this request is rolled back. */
  req?: IncomingMessage;
}

// Marks may pass the share by a little, so that the sessions which fill it can still be used.
const REPLAY_QUOTA_FACTOR = 1.1;

const toUsageCounterKey = (payer: QuotaOwner): string =>
  payer.organization
    ? `share:${sha256Base64url(foldCase(stripDidElsiPrefix(payer.organization.id)))}`
    : `share:client:${sha256Base64url(payer.client_id)}`;

/** Counts what each organisation and client keeps in the store, so that none can fill it for the others. */
export class Quota {
  readonly #store: Store;
  readonly #usage: UsageCounter;
  readonly #now: Clock;
  readonly #limitMegabytes: number | undefined;

  constructor(store: Store, now: Clock, limitMegabytes?: number) {
    this.#store = store;
    this.#usage = new UsageCounter(store, now);
    this.#now = now;
    this.#limitMegabytes = limitMegabytes;
  }

  /** Counts a record that the caller writes. Rejects with `ShareFull`. */
  async charge(
    owner: OwnedRecord,
    key: string,
    value: string,
    { admitted, force, beside = 0 }: ChargeOptions = {},
  ): Promise<void> {
    const limit = admitted ? undefined : getBudgetBytes(this.#store, this.#limitMegabytes);
    await this.#reserve(owner, this.#store.estimateBytes(key, value) + beside, limit, force);
  }

  /** Writes a replay record for some seconds, and says whether there was none. Rejects with `ShareFull`. */
  async consumeOnce(payer: QuotaOwner, key: string, seconds: number, options: SpendOptions = {}): Promise<boolean> {
    const { admitted, force, req } = options;
    const owner = { ...payer, expiresAt: this.#now() + seconds * 1000 };
    const limit = admitted
      ? undefined
      : Math.floor(getBudgetBytes(this.#store, this.#limitMegabytes) * REPLAY_QUOTA_FACTOR);
    const value = newWriteId();
    await this.#reserve(owner, this.#store.estimateBytes(key, value), limit, force);
    const undo = (): Promise<void> => {
      void this.refund(owner, key, value);
      return this.#store.revert(key, value);
    };
    const first = await this.#store.setIfAbsent(key, value, seconds, options).catch(async (error: unknown) => {
      await undo();
      throw error;
    });
    if (!first) void this.refund(owner, key, value);
    else if (req) onRollback(req, undo);
    return first;
  }

  /** For a record that goes before it expires. Never rejects. */
  refund(owner: OwnedRecord, key: string, value: string): Promise<void> {
    return this.refundBytes(owner, this.#store.estimateBytes(key, value));
  }

  /** The same, where the record has changed since it was charged. `bytes` is what `weigh` said then. */
  refundBytes(owner: OwnedRecord, bytes: number): Promise<void> {
    return this.#usage.release(toUsageCounterKey(owner), bytes, owner.expiresAt);
  }

  /** Counts a new record and writes it. Rejects with `ShareFull`. */
  async chargeAndSet(owner: OwnedRecord, key: string, value: string, charging: ChargeOptions = {}): Promise<void> {
    const charged = this.charge(owner, key, value, charging);
    if (!charging.admitted) await charged;
    const written = this.#store
      .set(key, value, secondsUntil(owner.expiresAt, this.#now()), charging)
      .catch(async (error) => {
        await charged;
        await this.refundBytes(owner, this.#store.estimateBytes(key, value) + (charging.beside ?? 0));
        throw error;
      });
    await Promise.all([charged, written]);
  }

  /** Evicts a record that `set` wrote, and says whether there was one. `ownerOf` is given its text. */
  async evictAndRefund(
    key: string,
    ownerOf: (stored: string) => OrganizationOwnedRecord | undefined,
  ): Promise<boolean> {
    const [stored, existed] = await Promise.all([this.#store.get(key), this.#store.evict(key, { wait: false })]);
    const owner = existed && stored !== undefined && ownerOf(stored);
    if (owner) await this.refund(owner, key, stored);
    return existed;
  }

  async #reserve(owner: OwnedRecord, bytes: number, limit: number | undefined, force?: boolean): Promise<void> {
    if (!(await this.#usage.reserve(toUsageCounterKey(owner), bytes, owner.expiresAt, limit, force)))
      throw new QuotaExceeded(owner);
  }
}
