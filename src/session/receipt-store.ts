import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { recordFormat } from '../common/record.js';
import type { Store } from '../store/store.js';
import type { Session } from './record.js';
import type { Shares } from '../quota/quota.js';

const format = recordFormat(
  z.object({
    organization: z.object({ id: z.string() }),
    expiresAt: z.number(),
    payload: z.record(z.string(), z.unknown()),
  }),
);

export const RECEIPT_PREFIX = 'receipt:';

export interface KeptReceipt {
  payload: JsonObject;
  /** Keeps this payload instead, unless the receipt has changed or gone meanwhile. */
  replace(payload: JsonObject): Promise<void>;
}

/** The payloads of receipts, each for as long as its session, and at its organisation's charge. */
export class Receipts {
  readonly #store: Store;
  readonly #shares: Shares;

  constructor(store: Store, shares: Shares) {
    this.#store = store;
    this.#shares = shares;
  }

  /** Room for it was found when the wallet's answer was stored. */
  keep({ id, organization, expiresAt }: Session, payload: JsonObject): Promise<void> {
    const record = { organization: { id: organization.id }, expiresAt, payload };
    return this.#shares.set(record, RECEIPT_PREFIX + id, format.encode(record), { admitted: true });
  }

  async find(sid: string): Promise<KeptReceipt | undefined> {
    const key = RECEIPT_PREFIX + sid;
    const stored = await this.#store.get(key);
    const record = format.decode(stored);
    if (stored === undefined || !record) return undefined;
    const replace = async (payload: JsonObject): Promise<void> => {
      const next = format.encode({ ...record, payload });
      if (!(await this.#store.replace(key, stored, next))) return;
      await Promise.all([
        this.#shares.charge(record, key, next, { admitted: true }),
        this.#shares.refund(record, key, stored),
      ]);
    };
    return { payload: record.payload, replace };
  }
}
