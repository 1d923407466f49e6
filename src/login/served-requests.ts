import type { IncomingMessage } from 'node:http';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import { parseJws } from '../jws/compact.js';
import { signRequestObject, type WalletRequestUriPostParameters } from '../presentation/request.js';
import type { Store } from '../store/store.js';
import type { PendingLogin } from './login-store.js';
import type { StorageQuota } from '../quota/quota.js';
import type { OpenPresentationRequest, PresentationRequest } from './presentation-requests.js';

const toServedRequestStoreKey = ({ id }: PendingLogin): string => `served:${id}`;

/**
 * Signs the request objects that wallets fetch. If a login produces a receipt, the last one served is stored for that
 * receipt.
 */
export class ServedRequestObjectStore {
  readonly #store: Store;
  readonly #quota: StorageQuota;
  readonly #now: Clock;

  constructor(deps: { store: Store; quota: StorageQuota; now: Clock }) {
    this.#store = deps.store;
    this.#quota = deps.quota;
    this.#now = deps.now;
  }

  async signAndRecord(
    req: IncomingMessage,
    { login, presentationRequest }: OpenPresentationRequest,
    wallet?: WalletRequestUriPostParameters,
  ): Promise<string> {
    const signed = signRequestObject(presentationRequest.request, this.#now(), wallet);
    // Ignore a failure to store the request object, such as a full quota: `getLastServedOrSignAgain` can sign it again, so the
    // login can go on.
    if (presentationRequest.nonceInput) await this.#save(req, login, signed).catch(() => undefined);
    return signed;
  }

  /**
   * Returns the stored request object if its nonce matches this presentation request, and otherwise signs the request
   * again.
   */
  async getLastServedOrSignAgain(login: PendingLogin, { request }: PresentationRequest): Promise<string> {
    const served = await this.#store.get(toServedRequestStoreKey(login));
    const hasSameNonce = served !== undefined && parseJws(served, 'The request').payload.nonce === request.nonce;
    return hasSameNonce ? served : signRequestObject(request, this.#now());
  }

  async #save(req: IncomingMessage, login: PendingLogin, value: string): Promise<void> {
    const [key, { expiresAt }] = [toServedRequestStoreKey(login), login.record.attempt];
    const write = (): Promise<void> => this.#store.set(key, value, ttlSecondsUntil(expiresAt, this.#now()));
    const alreadyReserved = (await this.#store.get(key)) !== undefined;
    await (alreadyReserved ? write() : this.#quota.reservePending(req, { key, value, expiresAt }, write));
  }
}
