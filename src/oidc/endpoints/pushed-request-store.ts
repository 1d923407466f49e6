import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import type { Clock } from '../../common/clock.js';
import { createVersionedRecordCodec } from '../../common/record.js';
import { sha256Base64url, randomToken } from '../../common/secrets.js';
import { OAuthError } from '../../http/oauth-error.js';
import type { RequestParameters } from '../../http/parameters.js';
import { pendingLoginReservationSchema, type StorageQuota } from '../../quota/quota.js';
import { generateWriteId, registerRequestUndo, compareAndSwapRevertingOnError } from '../../store/rollback.js';
import type { Store } from '../../store/store.js';

export const PUSHED_REQUEST_TTL_SECONDS = 90;
const PUSHED_REQUEST_URI_PREFIX = 'urn:ietf:params:oauth:request_uri:';

const pushedRequestSchema = z.object({
  clientId: z.string(),
  parameters: z.record(z.string(), z.unknown()),
  expiresAt: z.number(),
  /**
   * The reservation in the quota for unauthenticated requests, for public clients only. A confidential client's request
   * counts against that client's own quota.
   */
  place: pendingLoginReservationSchema.optional(),
});
const pushedRequestRecordFormat = createVersionedRecordCodec(pushedRequestSchema);

const toPushedRequestStoreKey = (uri: string): string => `pushed:${sha256Base64url(uri)}`;

export const isPushedRequestUri = (uri: unknown): uri is string =>
  typeof uri === 'string' && uri.startsWith(PUSHED_REQUEST_URI_PREFIX);

/** Stores pushed authorization requests (RFC 9126) until their single use. */
export class PushedRequestStore {
  readonly #store: Store;
  readonly #quota: StorageQuota;
  readonly #now: Clock;

  constructor(deps: { store: Store; quota: StorageQuota; now: Clock }) {
    this.#store = deps.store;
    this.#quota = deps.quota;
    this.#now = deps.now;
  }

  /** Stores a pushed authorization request and returns its `request_uri`. */
  async push(
    req: IncomingMessage,
    sender: { clientId: string; anonymous: boolean },
    parameters: RequestParameters,
  ): Promise<string> {
    const uri = PUSHED_REQUEST_URI_PREFIX + randomToken(32);
    const key = toPushedRequestStoreKey(uri);
    const record = {
      clientId: sender.clientId,
      parameters,
      expiresAt: this.#now() + PUSHED_REQUEST_TTL_SECONDS * 1000,
    };
    const value = pushedRequestRecordFormat.encode(record);
    const write = (reservation: z.infer<typeof pendingLoginReservationSchema>): Promise<void> =>
      this.#store.set(
        key,
        pushedRequestRecordFormat.encode({ ...record, place: reservation }),
        PUSHED_REQUEST_TTL_SECONDS,
      );
    if (sender.anonymous) await this.#quota.reservePending(req, { key, value, expiresAt: record.expiresAt }, write);
    else await this.#quota.chargeAndSet({ client_id: sender.clientId, expiresAt: record.expiresAt }, key, value);
    return uri;
  }

  /**
   * Returns a pushed request's parameters, exactly once. The `request_uri` stays usable if the wrong client presents
   * it, or if the HTTP request of `res` is rolled back.
   */
  async consume(uri: string, clientId: string, res?: ServerResponse): Promise<RequestParameters> {
    const stored = await this.#store.get(toPushedRequestStoreKey(uri));
    const record = pushedRequestRecordFormat.decode(stored);
    const usable = stored !== undefined && record?.clientId === clientId && this.#now() < record.expiresAt;
    const consumedMarker = `spent ${generateWriteId()}`;
    if (
      !usable ||
      !(await compareAndSwapRevertingOnError(this.#store, toPushedRequestStoreKey(uri), stored, consumedMarker))
    ) {
      throw new OAuthError('invalid_request_uri', "The request_uri is unknown, expired, used or another client's.");
    }
    const release = (): void => {
      if (record.place) this.#quota.releasePending(record.place, record.expiresAt);
      else {
        void this.#quota.refund(
          { client_id: clientId, expiresAt: record.expiresAt },
          toPushedRequestStoreKey(uri),
          stored,
        );
      }
    };
    if (!res) {
      release();
      return record.parameters;
    }
    res.once('close', release);
    registerRequestUndo(res.req, () => {
      res.off('close', release);
      return this.#store.revert(toPushedRequestStoreKey(uri), consumedMarker, stored);
    });
    return record.parameters;
  }
}
