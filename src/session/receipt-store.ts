import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { createRecordFormat } from '../common/record.js';
import type { Store } from '../store/store.js';
import type { Session } from './record.js';
import type { Quota } from '../quota/quota.js';

const receiptRecordFormat = createRecordFormat(
  z.object({
    organization: z.object({ id: z.string() }),
    expiresAt: z.number(),
    payload: z.record(z.string(), z.unknown()),
  }),
);

export const RECEIPT_KEY_PREFIX = 'receipt:';

export interface StoredReceipt {
  payload: JsonObject;
  /** Keeps this payload instead, unless the receipt has changed or gone meanwhile. */
  replace(payload: JsonObject): Promise<void>;
}

/** The payloads of receipts, each for as long as its session, and at its organisation's charge. */
export class ReceiptStore {
  readonly #store: Store;
  readonly #quota: Quota;

  constructor(store: Store, quota: Quota) {
    this.#store = store;
    this.#quota = quota;
  }

  /** Room for it was found when the wallet's answer was stored. */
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
      const next = receiptRecordFormat.encode({ ...record, payload });
      if (!(await this.#store.compareAndSwap(key, stored, next))) return;
      await Promise.all([
        this.#quota.charge(record, key, next, { enforce: false }),
        this.#quota.refund(record, key, stored),
      ]);
    };
    return { payload: record.payload, replace };
  }
}
