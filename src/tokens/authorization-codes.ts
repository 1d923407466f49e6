import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { approvals } from '../approval/details.js';
import type { Clock } from '../common/clock.js';
import { recordFormat } from '../common/record.js';
import { digest, randomToken } from '../common/secrets.js';
import { newWriteId, onRollback, replaceOrRevert } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import type { Charging, Owner, Shares } from '../quota/quota.js';

/** What an app asked for at the authorization endpoint, as far as the token endpoint needs it. */
export const authorization = z.object({
  clientId: z.string(),
  redirectUri: z.string(),
  scope: z.array(z.string()),
  resources: z.array(z.string()),
  nonce: z.string().optional(),
  codeChallenge: z.string().optional(),
  dpopJkt: z.string().optional(),
  approval: approvals.optional(),
});

export type Authorization = z.infer<typeof authorization>;

// A spent code stays until it expires, so that a replay can be told from a guess.
const format = recordFormat(
  authorization.extend({ sid: z.string(), spent: z.boolean(), writeId: z.string().optional() }),
  ({ approval }) => (approval ? 2 : 1),
);

const CODE_SECONDS = 60;
const keyOf = (code: string): string => `code:${digest(code)}`;

export interface Code extends Authorization {
  sid: string;
  spent: boolean;
  /** True for exactly one caller. If it rejects, or `req` is rolled back, the code stays unspent. */
  spend(req?: IncomingMessage): Promise<boolean>;
}

export class Codes {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #shares: Shares;

  constructor(store: Store, now: Clock, shares: Shares) {
    this.#now = now;
    this.#shares = shares;
    this.#store = store;
  }

  /** Rejects with `ShareFull`. */
  async issue(
    { id: sid, organization }: { id: string } & Pick<Owner, 'organization'>,
    granted: Authorization,
    charging?: Charging,
  ): Promise<string> {
    const code = randomToken(32);
    const owner = { organization, expiresAt: this.#now() + CODE_SECONDS * 1000 };
    await this.#shares.set(owner, keyOf(code), format.encode({ ...granted, sid, spent: false }), charging);
    return code;
  }

  async find(code: string): Promise<Code | undefined> {
    const stored = await this.#store.get(keyOf(code));
    const record = format.decode(stored);
    if (stored === undefined || !record) return undefined;
    const spend = async (req?: IncomingMessage): Promise<boolean> => {
      const spent = format.encode({ ...record, spent: true, writeId: newWriteId() });
      if (record.spent || !(await replaceOrRevert(this.#store, keyOf(code), stored, spent))) return false;
      if (req) onRollback(req, () => this.#store.revert(keyOf(code), spent, stored));
      return true;
    };
    return { ...record, spend };
  }
}
