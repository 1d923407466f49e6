import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { approvalListSchema } from '../approval/details.js';
import type { Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { newWriteId, onRollback, replaceOrRevert } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import type { ChargeOptions, OrganizationOwnedRecord, Quota } from '../quota/quota.js';

/** What an app asked for at the authorization endpoint, as far as the token endpoint needs it. */
export const authorizationParamsSchema = z.object({
  clientId: z.string(),
  redirectUri: z.string(),
  scope: z.array(z.string()),
  resources: z.array(z.string()),
  nonce: z.string().optional(),
  codeChallenge: z.string().optional(),
  dpopJkt: z.string().optional(),
  approval: approvalListSchema.optional(),
});

export type AuthorizationParams = z.infer<typeof authorizationParamsSchema>;

// A spent code stays until it expires, so that a replay can be told from a guess.
const codeRecordFormat = createRecordFormat(
  authorizationParamsSchema.extend({ sid: z.string(), spent: z.boolean(), writeId: z.string().optional() }),
  ({ approval }) => (approval ? 2 : 1),
);

const CODE_TTL_SECONDS = 60;
const toStoreKey = (code: string): string => `code:${sha256Base64url(code)}`;

export interface AuthorizationCode extends AuthorizationParams {
  sid: string;
  spent: boolean;
  /** True for exactly one caller. If it rejects, or `req` is rolled back, the code stays unspent. */
  consume(req?: IncomingMessage): Promise<boolean>;
}

export class AuthorizationCodeStore {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #quota: Quota;

  constructor(store: Store, now: Clock, quota: Quota) {
    this.#now = now;
    this.#quota = quota;
    this.#store = store;
  }

  /** Rejects with `ShareFull`. */
  async issue(
    { id: sid, organization }: { id: string } & Pick<OrganizationOwnedRecord, 'organization'>,
    granted: AuthorizationParams,
    charging?: ChargeOptions,
  ): Promise<string> {
    const code = randomToken(32);
    const owner = { organization, expiresAt: this.#now() + CODE_TTL_SECONDS * 1000 };
    await this.#quota.chargeAndSet(
      owner,
      toStoreKey(code),
      codeRecordFormat.encode({ ...granted, sid, spent: false }),
      charging,
    );
    return code;
  }

  async find(code: string): Promise<AuthorizationCode | undefined> {
    const stored = await this.#store.get(toStoreKey(code));
    const record = codeRecordFormat.decode(stored);
    if (stored === undefined || !record) return undefined;
    const consume = async (req?: IncomingMessage): Promise<boolean> => {
      const spent = codeRecordFormat.encode({ ...record, spent: true, writeId: newWriteId() });
      if (record.spent || !(await replaceOrRevert(this.#store, toStoreKey(code), stored, spent))) return false;
      if (req) onRollback(req, () => this.#store.revert(toStoreKey(code), spent, stored));
      return true;
    };
    return { ...record, consume };
  }
}
