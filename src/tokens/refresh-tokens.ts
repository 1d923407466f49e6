import { z } from 'zod';
import { secondsUntil, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { newWriteId, replaceOrRevert } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import type { Session } from '../session/record.js';
import type { Quota } from '../quota/quota.js';
import { indexRefreshToken, refreshIndexKey } from './refresh-index.js';

const refreshRecordSchema = z.object({
  sid: z.string(),
  clientId: z.string(),
  scope: z.array(z.string()),
  resources: z.array(z.string()),
  /** RFC 9449 §5: a public client's refresh token is bound to its DPoP key. */
  jkt: z.string().optional(),
});

type Grant = z.infer<typeof refreshRecordSchema>;

// With its salt, whoever holds the replaced token gets the current one again. The store alone gives neither.
const replacedTokenSchema = z.object({ hash: z.string(), salt: z.string(), until: z.number() });

// The successor from a rotation that was undone. Another request may have got it within the grace, so it stays valid.
const reverted = z.object({ hash: z.string(), salt: z.string(), jkt: z.string().optional() });

const refreshRecord = refreshRecordSchema.extend({
  current: z.string(),
  replaced: replacedTokenSchema.optional(),
  reverted: reverted.optional(),
  boundLater: z.literal(true).optional(),
  writeId: z.string().optional(),
});

type RefreshRecord = z.infer<typeof refreshRecord>;

const refreshRecordFormat = createRecordFormat(refreshRecord);

const TOKEN = /^([\w-]{22})\.([\w-]{43})$/;

export const isWellFormed = (token: string): boolean => TOKEN.test(token);

/** The record with another current token, which is bound to `jkt`. */
function advance(record: RefreshRecord, current: string, jkt: string | undefined): RefreshRecord {
  const boundLater = record.jkt === undefined && jkt !== undefined ? true : record.boundLater;
  return { ...record, current, jkt, boundLater, replaced: undefined, reverted: undefined };
}

const toStoreKey = (family: string): string => `refresh:${sha256Base64url(family)}`;

export interface RefreshToken extends Grant {
  /** False for a token that has been replaced. */
  isCurrent: boolean;
  /** It was the last to be replaced, and its grace period has not passed. */
  inGrace: boolean;
  /** The family began without a DPoP key, so the key that it has now may be a thief's. */
  boundLater: boolean;
  /**
   * The next token, bound to `jkt`: for exactly one caller, or the same one for all who come within `graceSeconds` of
   * the first with the same `jkt`. If it rejects, the token stays current.
   */
  rotate(graceSeconds: number, jkt: string | undefined): Promise<string | undefined>;
}

/**
 * A token is `family.secret`, and only the secret changes at each use. One record thus recognises every earlier token of
 * the family as reuse, and nobody who never held one can raise that alarm.
 */
export class RefreshTokenStore {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #quota: Quota;

  constructor(store: Store, now: Clock, quota: Quota) {
    this.#quota = quota;
    this.#store = store;
    this.#now = now;
  }

  async issue(session: Session, granted: Pick<Grant, 'scope' | 'resources' | 'jkt'>): Promise<string> {
    const [family, secret] = [randomToken(), randomToken(32)];
    const key = toStoreKey(family);
    const value = refreshRecordFormat.encode({
      ...granted,
      sid: session.id,
      clientId: session.clientId,
      current: sha256Base64url(secret),
    });
    const extraBytes = this.#store.estimateBytes(refreshIndexKey(session.id), key);
    const entry = { key, bytes: this.#store.estimateBytes(key, value) + extraBytes };
    await Promise.all([
      this.#quota.chargeAndSet(session, key, value, { enforce: false, extraBytes }),
      indexRefreshToken(this.#store, session.id, entry, secondsUntil(session.expiresAt, this.#now())),
    ]);
    return `${family}.${secret}`;
  }

  async find(token: string): Promise<RefreshToken | undefined> {
    const [, family, secret] = TOKEN.exec(token) ?? [];
    if (!family || !secret) return undefined;
    const key = toStoreKey(family);
    const stored = await this.#store.get(key);
    const found = refreshRecordFormat.decode(stored);
    if (stored === undefined || !found) return undefined;

    const hash = sha256Base64url(secret);
    const { reverted } = found;
    const record = reverted?.hash === hash ? advance(found, hash, reverted.jkt) : found;
    const isCurrent = record.current === hash;
    const inGrace = record.replaced?.hash === hash && this.#now() < record.replaced.until ? record.replaced : undefined;
    const successor = (salt: string): string => sha256Base64url(`${salt} ${secret}`);

    const rotate = async (graceSeconds: number, jkt: string | undefined): Promise<string | undefined> => {
      if (!isCurrent) return inGrace && jkt === record.jkt ? `${family}.${successor(inGrace.salt)}` : undefined;
      const salt = record.reverted && record.reverted.jkt === jkt ? record.reverted.salt : randomToken(32);
      const next = sha256Base64url(successor(salt));
      const grace = graceSeconds > 0 ? { hash, salt, until: this.#now() + graceSeconds * 1000 } : undefined;
      const rotated = refreshRecordFormat.encode({
        ...advance(record, next, jkt),
        replaced: grace,
        writeId: newWriteId(),
      });
      const undone = grace ? refreshRecordFormat.encode({ ...record, reverted: { hash: next, salt, jkt } }) : stored;
      if (await replaceOrRevert(this.#store, key, stored, rotated, undone)) return `${family}.${successor(salt)}`;
      // A concurrent request came first. It may have failed and been undone since.
      return (await this.find(token))?.rotate(graceSeconds, jkt);
    };
    return { ...record, isCurrent, inGrace: inGrace !== undefined, boundLater: record.boundLater === true, rotate };
  }
}
