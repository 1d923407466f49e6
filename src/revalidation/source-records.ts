// The records that say what each source is. Sessions share them, so one is deleted only when its last session ends.
import { z } from 'zod';
import { secondsUntil, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { DEPENDENCY_SCHEMAS, type StatusSource } from '../credential/dependencies/model.js';
import { FORCED, type Store } from '../store/store.js';
import type { OrganizationOwnedRecord, Quota } from '../quota/quota.js';

const sourceRecord = z.object({
  source: DEPENDENCY_SCHEMAS.source,
  until: z.number(),
  /** Who was charged for it, and for how long its snapshot can outlast it. Earlier releases write none. */
  charge: z.object({ organization: z.object({ id: z.string() }), snapshotMs: z.number() }).optional(),
});

type SourceRecord = z.infer<typeof sourceRecord>;

const format = createRecordFormat(sourceRecord);

export const SOURCE_KEY_PREFIX = 'source:';
const USES_PREFIX = 'uses:';

// A source's record outlasts the session that wrote it by this part, so that the next logins need not write it.
const SPARE = 0.1;
// Its snapshot, and the watch's checkpoint for it.
const BYTES_BESIDE = 2560;

export class SourceRecords {
  readonly #store: Store;
  readonly #quota: Quota;
  readonly #now: Clock;

  constructor(store: Store, quota: Quota, now: Clock) {
    this.#store = store;
    this.#quota = quota;
    this.#now = now;
  }

  async find(id: string): Promise<SourceRecord | undefined> {
    return format.decode(await this.#store.get(SOURCE_KEY_PREFIX + id));
  }

  /** Counts a session that rests on the source, until it expires or `release` is called. */
  async retain(id: string, { expiresAt }: OrganizationOwnedRecord): Promise<void> {
    await this.#quota.addReference(USES_PREFIX + id, expiresAt);
  }

  /** Makes the record last as long as the session, at the charge of its organisation, and gives the record's expiry. */
  async extend(
    id: string,
    source: StatusSource,
    session: OrganizationOwnedRecord,
    snapshotMs: number,
  ): Promise<number> {
    const key = SOURCE_KEY_PREFIX + id;
    const stored = await this.#store.get(key);
    const before = format.decode(stored);
    if (before && before.until >= session.expiresAt) return before.until;

    const now = this.#now();
    const until = session.expiresAt + (session.expiresAt - now) * SPARE;
    const organization = { id: session.organization.id };
    const value = format.encode({ source, until, charge: { organization, snapshotMs } });
    // Of concurrent logins, only one is charged.
    const first = await (stored === undefined
      ? this.#store.setIfAbsent(key, value, secondsUntil(until, now), { wait: false })
      : this.#store.compareAndSwap(key, stored, value, { wait: false }));
    if (!first) return this.extend(id, source, session, snapshotMs);
    await this.#quota.chargeAndSet({ organization, expiresAt: until }, key, value, {
      enforce: false,
      extraBytes: BYTES_BESIDE,
    });
    if (stored !== undefined) await this.#refund(key, stored);
    return until;
  }

  /** A session that was not counted, as one of an earlier release, finds a missing source again in its credential. */
  async release(id: string, { expiresAt }: OrganizationOwnedRecord): Promise<void> {
    if (!(await this.#quota.removeReference(USES_PREFIX + id, expiresAt))) return;
    const key = SOURCE_KEY_PREFIX + id;
    const stored = await this.#store.get(key);
    const { charge, until = 0 } = format.decode(stored) ?? {};
    if (stored === undefined || !charge || !(await this.#store.evict(key, FORCED))) return;
    await this.#refund(key, stored);
    // The snapshot stays, so that an older list cannot take its place.
    const owner = { ...charge, expiresAt: Math.min(until, this.#now() + charge.snapshotMs) };
    await this.#quota.charge(owner, '', '', { enforce: false, force: true, extraBytes: BYTES_BESIDE });
  }

  async #refund(key: string, stored: string): Promise<void> {
    const record = format.decode(stored);
    if (!record?.charge) return;
    const owner = { ...record.charge, expiresAt: record.until };
    await this.#quota.refundBytes(owner, this.#store.estimateBytes(key, stored) + BYTES_BESIDE);
  }
}
