import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import type { Clock } from '../../common/clock.js';
import { recordFormat } from '../../common/record.js';
import { digest, randomToken } from '../../common/secrets.js';
import { OAuthError } from '../../http/oauth-error.js';
import type { Parameters } from '../../http/parameters.js';
import { place, type Pending } from '../../quota/pending-quota.js';
import type { Shares } from '../../quota/quota.js';
import { newWriteId, onRollback, replaceOrRevert } from '../../store/rollback.js';
import type { Store } from '../../store/store.js';

export const PUSHED_SECONDS = 90;
const PREFIX = 'urn:ietf:params:oauth:request_uri:';

const pushed = z.object({
  clientId: z.string(),
  parameters: z.record(z.string(), z.unknown()),
  expiresAt: z.number(),
  /** Only a public client's request takes from the budget for what anyone can cause. Another takes from its client's share. */
  place: place.optional(),
});
const format = recordFormat(pushed);

const keyOf = (uri: string): string => `pushed:${digest(uri)}`;

export const isPushedUri = (uri: unknown): uri is string => typeof uri === 'string' && uri.startsWith(PREFIX);

/** Authorization requests between their push and their one use (RFC 9126). */
export class PushedRequests {
  readonly #store: Store;
  readonly #pending: Pending;
  readonly #shares: Shares;
  readonly #now: Clock;

  constructor(parts: { store: Store; pending: Pending; shares: Shares; now: Clock }) {
    this.#store = parts.store;
    this.#pending = parts.pending;
    this.#shares = parts.shares;
    this.#now = parts.now;
  }

  /** Gives the `request_uri`. */
  async push(
    req: IncomingMessage,
    by: { clientId: string; anonymous: boolean },
    parameters: Parameters,
  ): Promise<string> {
    const uri = PREFIX + randomToken(32);
    const key = keyOf(uri);
    const record = { clientId: by.clientId, parameters, expiresAt: this.#now() + PUSHED_SECONDS * 1000 };
    const value = format.encode(record);
    const write = (taken: z.infer<typeof place>): Promise<void> =>
      this.#store.set(key, format.encode({ ...record, place: taken }), PUSHED_SECONDS);
    if (by.anonymous) await this.#pending.enter(req, { key, value, expiresAt: record.expiresAt }, write);
    else await this.#shares.set({ client_id: by.clientId, expiresAt: record.expiresAt }, key, value);
    return uri;
  }

  /** The parameters, for exactly one caller. Another client's try spends nothing, nor does a rollback of `res`'s request. */
  async take(uri: string, clientId: string, res?: ServerResponse): Promise<Parameters> {
    const stored = await this.#store.get(keyOf(uri));
    const record = format.decode(stored);
    const open = stored !== undefined && record?.clientId === clientId && this.#now() < record.expiresAt;
    const spent = `spent ${newWriteId()}`;
    if (!open || !(await replaceOrRevert(this.#store, keyOf(uri), stored, spent))) {
      throw new OAuthError('invalid_request_uri', "The request_uri is unknown, expired, used or another client's.");
    }
    const release = (): void => {
      if (record.place) this.#pending.leave(record.place, record.expiresAt);
      else void this.#shares.refund({ client_id: clientId, expiresAt: record.expiresAt }, keyOf(uri), stored);
    };
    if (!res) {
      release();
      return record.parameters;
    }
    res.once('close', release);
    onRollback(res.req, () => {
      res.off('close', release);
      return this.#store.revert(keyOf(uri), spent, stored);
    });
    return record.parameters;
  }
}
