import type { IncomingMessage } from 'node:http';
import { secondsUntil, type Clock } from '../common/clock.js';
import { digest } from '../common/secrets.js';
import { foldName, organizationId } from '../mandate/taxonomy.js';
import { Accounts, budgetOf } from './usage-counter.js';
import { newWriteId, onRollback } from '../store/rollback.js';
import type { Store, WriteOptions } from '../store/store.js';
import { ShareFull } from './quota-exceeded.js';

/** Whose record it is, and when it expires. A session fits. */
export interface Owner {
  organization: { id: string };
  expiresAt: number;
}

/** An organisation answers for what its holders cause, and a registered client for what it causes by itself. */
export type Payer = Pick<Owner, 'organization'> | { client_id: string; organization?: undefined };

type Debtor = Payer & Pick<Owner, 'expiresAt'>;

export interface Charging extends WriteOptions {
  /** The record belongs to something that was let in already, so it is counted but never refused. */
  admitted?: boolean;
  /** Bytes of other records that this one brings with it. `refund` does not give them back. */
  beside?: number;
}

export interface SpendOptions extends Omit<Charging, 'beside'> {
  /** The replay record is deleted again if this request is rolled back. */
  req?: IncomingMessage;
}

// Marks may pass the share by a little, so that the sessions which fill it can still be used.
const ROOM_FOR_MARKS = 1.1;

const ledgerOf = (payer: Payer): string =>
  payer.organization
    ? `share:${digest(foldName(organizationId(payer.organization.id)))}`
    : `share:client:${digest(payer.client_id)}`;

/** Counts what each organisation and client keeps in the store, so that none can fill it for the others. */
export class Shares {
  readonly #store: Store;
  readonly #accounts: Accounts;
  readonly #now: Clock;
  readonly #megabytes: number | undefined;

  constructor(store: Store, now: Clock, megabytes?: number) {
    this.#store = store;
    this.#accounts = new Accounts(store, now);
    this.#now = now;
    this.#megabytes = megabytes;
  }

  /** Counts a record that the caller writes. Rejects with `ShareFull`. */
  async charge(
    owner: Debtor,
    key: string,
    value: string,
    { admitted, force, beside = 0 }: Charging = {},
  ): Promise<void> {
    const limit = admitted ? undefined : budgetOf(this.#store, this.#megabytes);
    await this.#take(owner, this.#store.weigh(key, value) + beside, limit, force);
  }

  /** Writes a replay record for some seconds, and says whether there was none. Rejects with `ShareFull`. */
  async spendOnce(payer: Payer, key: string, seconds: number, options: SpendOptions = {}): Promise<boolean> {
    const { admitted, force, req } = options;
    const owner = { ...payer, expiresAt: this.#now() + seconds * 1000 };
    const limit = admitted ? undefined : Math.floor(budgetOf(this.#store, this.#megabytes) * ROOM_FOR_MARKS);
    const value = newWriteId();
    await this.#take(owner, this.#store.weigh(key, value), limit, force);
    const undo = (): Promise<void> => {
      void this.refund(owner, key, value);
      return this.#store.revert(key, value);
    };
    const first = await this.#store.add(key, value, seconds, options).catch(async (error: unknown) => {
      await undo();
      throw error;
    });
    if (!first) void this.refund(owner, key, value);
    else if (req) onRollback(req, undo);
    return first;
  }

  /** For a record that goes before it expires. Never rejects. */
  refund(owner: Debtor, key: string, value: string): Promise<void> {
    return this.refundBytes(owner, this.#store.weigh(key, value));
  }

  /** The same, where the record has changed since it was charged. `bytes` is what `weigh` said then. */
  refundBytes(owner: Debtor, bytes: number): Promise<void> {
    return this.#accounts.giveBack(ledgerOf(owner), bytes, owner.expiresAt);
  }

  /** Counts a new record and writes it. Rejects with `ShareFull`. */
  async set(owner: Debtor, key: string, value: string, charging: Charging = {}): Promise<void> {
    const charged = this.charge(owner, key, value, charging);
    if (!charging.admitted) await charged;
    const written = this.#store
      .set(key, value, secondsUntil(owner.expiresAt, this.#now()), charging)
      .catch(async (error) => {
        await charged;
        await this.refundBytes(owner, this.#store.weigh(key, value) + (charging.beside ?? 0));
        throw error;
      });
    await Promise.all([charged, written]);
  }

  /** Evicts a record that `set` wrote, and says whether there was one. `ownerOf` is given its text. */
  async evict(key: string, ownerOf: (stored: string) => Owner | undefined): Promise<boolean> {
    const [stored, existed] = await Promise.all([this.#store.get(key), this.#store.evict(key, { wait: false })]);
    const owner = existed && stored !== undefined && ownerOf(stored);
    if (owner) await this.refund(owner, key, stored);
    return existed;
  }

  async #take(owner: Debtor, bytes: number, limit: number | undefined, force?: boolean): Promise<void> {
    if (!(await this.#accounts.take(ledgerOf(owner), bytes, owner.expiresAt, limit, force))) throw new ShareFull(owner);
  }
}
