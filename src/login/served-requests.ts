import type { IncomingMessage } from 'node:http';
import { secondsUntil, type Clock } from '../common/clock.js';
import { parseJws } from '../jws/compact.js';
import { signRequest, type WalletIntroduction } from '../presentation/request.js';
import type { Store } from '../store/store.js';
import type { Login } from './login-store.js';
import type { Pending } from '../quota/pending-quota.js';
import type { Asked } from './presentation-requests.js';

const keyOf = ({ id }: Login): string => `served:${id}`;

/** Signs the requests that wallets fetch. For a login that leaves a receipt, it keeps the last one. */
export class ServedRequests {
  readonly #store: Store;
  readonly #pending: Pending;
  readonly #now: Clock;

  constructor(parts: { store: Store; pending: Pending; now: Clock }) {
    this.#store = parts.store;
    this.#pending = parts.pending;
    this.#now = parts.now;
  }

  async sign(
    req: IncomingMessage,
    { login, asked }: { login: Login; asked: Asked },
    wallet?: WalletIntroduction,
  ): Promise<string> {
    const signed = signRequest(asked.request, this.#now(), wallet);
    // A full budget must not stop a login that is under way: `lastOf` can do without.
    if (asked.act) await this.#keep(req, login, signed).catch(() => undefined);
    return signed;
  }

  /** The request as a wallet last fetched it; or, if another was fetched since, the same question signed afresh. */
  async lastOf(login: Login, { request }: Asked): Promise<string> {
    const served = await this.#store.get(keyOf(login));
    const isThis = served !== undefined && parseJws(served, 'The request').payload.nonce === request.nonce;
    return isThis ? served : signRequest(request, this.#now());
  }

  async #keep(req: IncomingMessage, login: Login, value: string): Promise<void> {
    const [key, { expiresAt }] = [keyOf(login), login.record.attempt];
    const write = (): Promise<void> => this.#store.set(key, value, secondsUntil(expiresAt, this.#now()));
    const counted = (await this.#store.get(key)) !== undefined;
    await (counted ? write() : this.#pending.enter(req, { key, value, expiresAt }, write));
  }
}
