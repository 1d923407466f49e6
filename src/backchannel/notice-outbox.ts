// The outbox holds notices for apps in the store until they are delivered, so that a restart loses none.
import { z } from 'zod';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import type { RecordCodec } from '../common/record.js';
import type { OrganizationOwnedRecord, StorageQuota } from '../quota/quota.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';

/** The stored fields that every kind of notice has. Times are milliseconds since the epoch. */
export const backchannelNoticeSchema = z.object({
  clientId: z.string(),
  /** A notice is dropped if its first delivery attempt has not started by this time. */
  expiresAt: z.number(),
  /** The number of delivery attempts that have started. */
  tries: z.number(),
  /** The earliest time at which the next delivery attempt may start. */
  nextAt: z.number(),
});

export type BackchannelNotice = z.infer<typeof backchannelNoticeSchema>;

/** How one kind of notice, such as a logout, is stored. */
export interface NoticeOutboxConfig<N extends BackchannelNotice> {
  keyPrefix: string;
  format: RecordCodec<N>;
  /** How long after a notice's `expiresAt` the store keeps the notice, so that failed deliveries can be retried. */
  retryWindowMs: number;
}

export interface OutboxDeps {
  store: Store;
  quota: StorageQuota;
  now: Clock;
}

type OrganizationRef = OrganizationOwnedRecord['organization'];

const FINISHED_NOTICE_TOMBSTONE = { value: 'closed', ttlSeconds: 60 };

/** Stores the notices of one kind. Every write succeeds even if the store or the organisation's quota is full. */
export class Outbox<N extends BackchannelNotice> {
  readonly #kind: NoticeOutboxConfig<N>;
  readonly #deps: OutboxDeps;

  constructor(kind: NoticeOutboxConfig<N>, deps: OutboxDeps) {
    this.#kind = kind;
    this.#deps = deps;
  }

  /** Stores a notice and charges it to the organisation's quota. Returns false if the id is already in use. */
  async add(id: string, notice: N, organization: OrganizationRef): Promise<boolean> {
    const { store, quota, now } = this.#deps;
    const [key, value] = [this.#toStoreKey(id), this.#kind.format.encode(notice)];
    const owner = this.#toQuotaOwner(notice, organization);
    if (!(await store.setIfAbsent(key, value, ttlSecondsUntil(owner.expiresAt, now()), FORCED_WRITE_OPTIONS))) {
      return false;
    }
    await quota.charge(owner, key, value, { enforce: false, force: true });
    return true;
  }

  /** Refunds the quota that `add` charged for a notice. Call this method at most once per notice. */
  refund(id: string, notice: N, organization: OrganizationRef): Promise<void> {
    const valueAsAdded = this.#kind.format.encode({ ...notice, tries: 0, nextAt: 0 });
    return this.#deps.quota.refund(this.#toQuotaOwner(notice, organization), this.#toStoreKey(id), valueAsAdded);
  }

  async find(id: string): Promise<N | undefined> {
    return this.#kind.format.decode(await this.#deps.store.get(this.#toStoreKey(id)));
  }

  /** Replaces a stored notice if it still equals `expected`. Only one of several concurrent callers gets true. */
  compareAndSwap(id: string, expected: N, updated: N): Promise<boolean> {
    const { format } = this.#kind;
    return this.#deps.store.compareAndSwap(
      this.#toStoreKey(id),
      format.encode(expected),
      format.encode(updated),
      FORCED_WRITE_OPTIONS,
    );
  }

  /** Replaces a finished notice with a short-lived tombstone, so that a slow replica cannot add the notice again. */
  markDone(id: string): Promise<void> {
    return this.#deps.store.set(
      this.#toStoreKey(id),
      FINISHED_NOTICE_TOMBSTONE.value,
      FINISHED_NOTICE_TOMBSTONE.ttlSeconds,
      FORCED_WRITE_OPTIONS,
    );
  }

  /** Deletes a notice without delivering it. */
  async discard(id: string): Promise<void> {
    await this.#deps.store.evict(this.#toStoreKey(id), FORCED_WRITE_OPTIONS);
  }

  #toStoreKey(id: string): string {
    return this.#kind.keyPrefix + id;
  }

  #toQuotaOwner({ expiresAt }: N, organization: OrganizationRef): OrganizationOwnedRecord {
    return { organization, expiresAt: expiresAt + this.#kind.retryWindowMs };
  }
}
