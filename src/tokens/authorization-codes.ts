import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { approvalListSchema } from '../approval/details.js';
import type { Clock } from '../common/clock.js';
import { createVersionedRecordCodec } from '../common/record.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { generateWriteId, registerRequestUndo, compareAndSwapRevertingOnError } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import type { QuotaChargeOptions, OrganizationOwnedRecord, StorageQuota } from '../quota/quota.js';

/** The parameters of an authorization request that the token endpoint needs later. */
export const authorizationCodeParamsSchema = z.object({
  clientId: z.string(),
  redirectUri: z.string(),
  scope: z.array(z.string()),
  resources: z.array(z.string()),
  nonce: z.string().optional(),
  codeChallenge: z.string().optional(),
  dpopJkt: z.string().optional(),
  approval: approvalListSchema.optional(),
});

export type AuthorizationCodeParams = z.infer<typeof authorizationCodeParamsSchema>;

// A used authorization code stays stored until it expires, so that a replayed code can be distinguished from a guess.
const authorizationCodeRecordFormat = createVersionedRecordCodec(
  authorizationCodeParamsSchema.extend({ sid: z.string(), spent: z.boolean(), writeId: z.string().optional() }),
  ({ approval }) => (approval ? 2 : 1),
);

const AUTHORIZATION_CODE_TTL_SECONDS = 60;
const toAuthorizationCodeKey = (code: string): string => `code:${sha256Base64url(code)}`;

export interface AuthorizationCode extends AuthorizationCodeParams {
  sid: string;
  spent: boolean;
  /**
   * Marks the code as used, and returns true for exactly one caller. If this method rejects, or the request `req` is
   * rolled back, the code stays unused.
   */
  consume(req?: IncomingMessage): Promise<boolean>;
}

export class AuthorizationCodeStore {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #quota: StorageQuota;

  constructor(store: Store, now: Clock, quota: StorageQuota) {
    this.#now = now;
    this.#quota = quota;
    this.#store = store;
  }

  /** Stores and returns a new authorization code. Rejects with `QuotaExceeded`. */
  async issue(
    { id: sid, organization }: { id: string } & Pick<OrganizationOwnedRecord, 'organization'>,
    params: AuthorizationCodeParams,
    chargeOptions?: QuotaChargeOptions,
  ): Promise<string> {
    const code = randomToken(32);
    const owner = { organization, expiresAt: this.#now() + AUTHORIZATION_CODE_TTL_SECONDS * 1000 };
    await this.#quota.chargeAndSet(
      owner,
      toAuthorizationCodeKey(code),
      authorizationCodeRecordFormat.encode({ ...params, sid, spent: false }),
      chargeOptions,
    );
    return code;
  }

  async find(code: string): Promise<AuthorizationCode | undefined> {
    const stored = await this.#store.get(toAuthorizationCodeKey(code));
    const record = authorizationCodeRecordFormat.decode(stored);
    if (stored === undefined || !record) return undefined;
    const consume = async (req?: IncomingMessage): Promise<boolean> => {
      const spent = authorizationCodeRecordFormat.encode({ ...record, spent: true, writeId: generateWriteId() });
      if (
        record.spent ||
        !(await compareAndSwapRevertingOnError(this.#store, toAuthorizationCodeKey(code), stored, spent))
      ) {
        return false;
      }
      if (req) registerRequestUndo(req, () => this.#store.revert(toAuthorizationCodeKey(code), spent, stored));
      return true;
    };
    return { ...record, consume };
  }
}
