import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { createVersionedRecordCodec } from '../common/record.js';
import type { Store } from '../store/store.js';
import type { Session } from './record.js';
import type { StorageQuota } from '../quota/quota.js';

const receiptRecordFormat = createVersionedRecordCodec(
  z.object({
    organization: z.object({ id: z.string() }),
    expiresAt: z.number(),
    payload: z.record(z.string(), z.unknown()),
  }),
);

export const RECEIPT_KEY_PREFIX = 'receipt:';

export interface StoredReceipt {
  payload: JsonObject;
  /** Replaces the stored receipt payload, unless the receipt was changed or deleted since it was read. */
  replace(payload: JsonObject): Promise<void>;
}

/** Stores each session's receipt payload until the session ends, and charges it to the organisation's quota. */
export class ReceiptStore {
  readonly #store: Store;
  readonly #quota: StorageQuota;

  constructor(store: Store, quota: StorageQuota) {
    this.#store = store;
    this.#quota = quota;
  }

  /**
   * Stores a receipt payload. The quota is not enforced here, as it was checked when the wallet's response was stored.
   */
  save({ id, organization, expiresAt }: Session, payload: JsonObject): Promise<void> {
    const record = { organization: { id: organization.id }, expiresAt, payload };
    return this.#quota.chargeAndSet(record, RECEIPT_KEY_PREFIX + id, receiptRecordFormat.encode(record), {
      enforce: false,
    });
  }

  async find(sid: string): Promise<StoredReceipt | undefined> {
    const key = RECEIPT_KEY_PREFIX + sid;
    const stored = await this.#store.get(key);
    const record = receiptRecordFormat.decode(stored);
    if (stored === undefined || !record) return undefined;
    const replace = async (payload: JsonObject): Promise<void> => {
      const updated = receiptRecordFormat.encode({ ...record, payload });
      if (!(await this.#store.compareAndSwap(key, stored, updated))) return;
      await Promise.all([
        this.#quota.charge(record, key, updated, { enforce: false }),
        this.#quota.refund(record, key, stored),
      ]);
    };
    return { payload: record.payload, replace };
  }
}
