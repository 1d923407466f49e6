// A source record describes a status source, such as a list's URL. Sessions share it, so it is deleted with the last of them.
import { z } from 'zod';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import { createVersionedRecordCodec } from '../common/record.js';
import { SOURCE_AND_DEPENDENCIES_SCHEMAS, type StatusSource } from '../credential/dependencies/model.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';
import type { OrganizationOwnedRecord, StorageQuota } from '../quota/quota.js';

const sourceRecordSchema = z.object({
  source: SOURCE_AND_DEPENDENCIES_SCHEMAS.source,
  until: z.number(),
  /** Whose quota pays for the source record, and how long its snapshot may outlive it. Earlier releases omit this field. */
  charge: z.object({ organization: z.object({ id: z.string() }), snapshotMs: z.number() }).optional(),
});

type StatusSourceRecord = z.infer<typeof sourceRecordSchema>;

const sourceRecordFormat = createVersionedRecordCodec(sourceRecordSchema);

export const STATUS_SOURCE_KEY_PREFIX = 'source:';
const SOURCE_REFCOUNT_KEY_PREFIX = 'uses:';

// A source record outlives its session by this fraction of the session's lifetime, so later logins need not rewrite it.
const SOURCE_RECORD_EXTRA_TTL_FRACTION = 0.1;
// The quota charged for a status source's stored snapshot and checkpoint, in addition to its source record.
const SNAPSHOT_AND_CHECKPOINT_BYTES = 2560;

export class StatusSourceRecordStore {
  readonly #store: Store;
  readonly #quota: StorageQuota;
  readonly #now: Clock;

  constructor(store: Store, quota: StorageQuota, now: Clock) {
    this.#store = store;
    this.#quota = quota;
    this.#now = now;
  }

  async find(id: string): Promise<StatusSourceRecord | undefined> {
    return sourceRecordFormat.decode(await this.#store.get(STATUS_SOURCE_KEY_PREFIX + id));
  }

  /** Adds a session to a status source's reference count, until the session expires or `release` is called. */
  async addSessionReference(id: string, { expiresAt }: OrganizationOwnedRecord): Promise<void> {
    await this.#quota.incrementReferenceCount(SOURCE_REFCOUNT_KEY_PREFIX + id, expiresAt);
  }

  /** Extends a source record to the session's expiry, charging the session's organisation. Returns the record's expiry. */
  async createOrExtendExpiry(
    id: string,
    source: StatusSource,
    session: OrganizationOwnedRecord,
    snapshotMs: number,
  ): Promise<number> {
    const key = STATUS_SOURCE_KEY_PREFIX + id;
    const stored = await this.#store.get(key);
    const existing = sourceRecordFormat.decode(stored);
    if (existing && existing.until >= session.expiresAt) return existing.until;

    const now = this.#now();
    const until = session.expiresAt + (session.expiresAt - now) * SOURCE_RECORD_EXTRA_TTL_FRACTION;
    const organization = { id: session.organization.id };
    const value = sourceRecordFormat.encode({ source, until, charge: { organization, snapshotMs } });
    // The write is conditional, so that only one of several concurrent logins is charged for the source record.
    const isWritten = await (stored === undefined
      ? this.#store.setIfAbsent(key, value, ttlSecondsUntil(until, now), { wait: false })
      : this.#store.compareAndSwap(key, stored, value, { wait: false }));
    if (!isWritten) return this.createOrExtendExpiry(id, source, session, snapshotMs);
    await this.#quota.chargeAndSet({ organization, expiresAt: until }, key, value, {
      enforce: false,
      extraBytes: SNAPSHOT_AND_CHECKPOINT_BYTES,
    });
    if (stored !== undefined) await this.#refund(key, stored);
    return until;
  }

  /** Removes a session from a status source's reference count, and deletes the source record at zero. Uncounted sessions of
   * earlier releases restore a deleted record from their credential. */
  async release(id: string, { expiresAt }: OrganizationOwnedRecord): Promise<void> {
    if (!(await this.#quota.decrementReferenceCount(SOURCE_REFCOUNT_KEY_PREFIX + id, expiresAt))) return;
    const key = STATUS_SOURCE_KEY_PREFIX + id;
    const stored = await this.#store.get(key);
    const { charge, until = 0 } = sourceRecordFormat.decode(stored) ?? {};
    if (stored === undefined || !charge || !(await this.#store.evict(key, FORCED_WRITE_OPTIONS))) return;
    await this.#refund(key, stored);
    // The source's snapshot stays stored and charged, so that an older status list cannot replace it.
    const owner = { ...charge, expiresAt: Math.min(until, this.#now() + charge.snapshotMs) };
    await this.#quota.charge(owner, '', '', { enforce: false, force: true, extraBytes: SNAPSHOT_AND_CHECKPOINT_BYTES });
  }

  async #refund(key: string, stored: string): Promise<void> {
    const record = sourceRecordFormat.decode(stored);
    if (!record?.charge) return;
    const owner = { ...record.charge, expiresAt: record.until };
    await this.#quota.refundBytes(owner, this.#store.estimateBytes(key, stored) + SNAPSHOT_AND_CHECKPOINT_BYTES);
  }
}
