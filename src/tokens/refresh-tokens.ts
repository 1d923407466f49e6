import { z } from 'zod';
import { ttlSecondsUntil, type Clock } from '../common/clock.js';
import { createVersionedRecordCodec } from '../common/record.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { generateWriteId, compareAndSwapRevertingOnError } from '../store/rollback.js';
import type { Store } from '../store/store.js';
import type { Session } from '../session/record.js';
import type { StorageQuota } from '../quota/quota.js';
import { indexRefreshToken, toRefreshIndexKey } from './refresh-index.js';

const refreshGrantSchema = z.object({
  sid: z.string(),
  clientId: z.string(),
  scope: z.array(z.string()),
  resources: z.array(z.string()),
  /** RFC 9449 §5: a public client's refresh token is bound to its DPoP key. */
  jkt: z.string().optional(),
});

type RefreshGrant = z.infer<typeof refreshGrantSchema>;

// The token that the last rotation replaced. During the grace period, its secret and this salt derive the current token
// again. The stored data alone reveals neither token.
const replacedRefreshTokenSchema = z.object({ hash: z.string(), salt: z.string(), until: z.number() });

// The token issued by a rotation that was rolled back. It stays valid, because a concurrent request may have received
// it during the grace period.
const rolledBackRefreshTokenSchema = z.object({ hash: z.string(), salt: z.string(), jkt: z.string().optional() });

const refreshRecordSchema = refreshGrantSchema.extend({
  current: z.string(),
  replaced: replacedRefreshTokenSchema.optional(),
  reverted: rolledBackRefreshTokenSchema.optional(),
  boundLater: z.literal(true).optional(),
  writeId: z.string().optional(),
});

type RefreshTokenFamilyRecord = z.infer<typeof refreshRecordSchema>;

const refreshRecordFormat = createVersionedRecordCodec(refreshRecordSchema);

const REFRESH_TOKEN_PATTERN = /^([\w-]{22})\.([\w-]{43})$/;

export const hasRefreshTokenFormat = (token: string): boolean => REFRESH_TOKEN_PATTERN.test(token);

/** Returns a copy of a refresh token record with a new current token, bound to the DPoP key `jkt`. */
function withCurrentRefreshToken(
  record: RefreshTokenFamilyRecord,
  current: string,
  jkt: string | undefined,
): RefreshTokenFamilyRecord {
  const boundLater = record.jkt === undefined && jkt !== undefined ? true : record.boundLater;
  return { ...record, current, jkt, boundLater, replaced: undefined, reverted: undefined };
}

const toRefreshFamilyKey = (family: string): string => `refresh:${sha256Base64url(family)}`;

export interface RefreshToken extends RefreshGrant {
  /** False if the refresh token has already been replaced by rotation. */
  isCurrent: boolean;
  /** True if this refresh token is the most recently replaced one, and its grace period has not ended. */
  inGrace: boolean;
  /** True if the token family was bound to a DPoP key only at a later refresh, so that key could be a thief's. */
  boundLater: boolean;
  /**
   * Rotates the refresh token, and returns the new token bound to `jkt`. Repeated requests within `graceSeconds` and
   * with the same `jkt` get the same new token; any other reuse gets undefined. If this method rejects, the old token
   * stays valid.
   */
  rotate(graceSeconds: number, jkt: string | undefined): Promise<string | undefined>;
}

/**
 * A refresh token has the form `family.secret`, and rotation changes only the secret. One stored record therefore
 * detects the reuse of any earlier token, and only someone who once held a token of the family can trigger reuse
 * detection.
 */
export class RefreshTokenStore {
  readonly #store: Store;
  readonly #now: Clock;
  readonly #quota: StorageQuota;

  constructor(store: Store, now: Clock, quota: StorageQuota) {
    this.#quota = quota;
    this.#store = store;
    this.#now = now;
  }

  async issue(session: Session, grant: Pick<RefreshGrant, 'scope' | 'resources' | 'jkt'>): Promise<string> {
    const [family, secret] = [randomToken(), randomToken(32)];
    const key = toRefreshFamilyKey(family);
    const value = refreshRecordFormat.encode({
      ...grant,
      sid: session.id,
      clientId: session.clientId,
      current: sha256Base64url(secret),
    });
    const extraBytes = this.#store.estimateBytes(toRefreshIndexKey(session.id), key);
    const entry = { key, bytes: this.#store.estimateBytes(key, value) + extraBytes };
    await Promise.all([
      this.#quota.chargeAndSet(session, key, value, { enforce: false, extraBytes }),
      indexRefreshToken(this.#store, session.id, entry, ttlSecondsUntil(session.expiresAt, this.#now())),
    ]);
    return `${family}.${secret}`;
  }

  async find(token: string): Promise<RefreshToken | undefined> {
    const [, family, secret] = REFRESH_TOKEN_PATTERN.exec(token) ?? [];
    if (!family || !secret) return undefined;
    const key = toRefreshFamilyKey(family);
    const stored = await this.#store.get(key);
    const storedRecord = refreshRecordFormat.decode(stored);
    if (stored === undefined || !storedRecord) return undefined;

    const hash = sha256Base64url(secret);
    const { reverted } = storedRecord;
    const record = reverted?.hash === hash ? withCurrentRefreshToken(storedRecord, hash, reverted.jkt) : storedRecord;
    const isCurrent = record.current === hash;
    const inGrace = record.replaced?.hash === hash && this.#now() < record.replaced.until ? record.replaced : undefined;
    const deriveNextSecret = (salt: string): string => sha256Base64url(`${salt} ${secret}`);

    const rotate = async (graceSeconds: number, jkt: string | undefined): Promise<string | undefined> => {
      if (!isCurrent) return inGrace && jkt === record.jkt ? `${family}.${deriveNextSecret(inGrace.salt)}` : undefined;
      const salt = record.reverted && record.reverted.jkt === jkt ? record.reverted.salt : randomToken(32);
      const nextHash = sha256Base64url(deriveNextSecret(salt));
      const grace = graceSeconds > 0 ? { hash, salt, until: this.#now() + graceSeconds * 1000 } : undefined;
      const rotated = refreshRecordFormat.encode({
        ...withCurrentRefreshToken(record, nextHash, jkt),
        replaced: grace,
        writeId: generateWriteId(),
      });
      const rollbackValue = grace
        ? refreshRecordFormat.encode({ ...record, reverted: { hash: nextHash, salt, jkt } })
        : stored;
      if (await compareAndSwapRevertingOnError(this.#store, key, stored, rotated, rollbackValue)) {
        return `${family}.${deriveNextSecret(salt)}`;
      }
      // A concurrent request rotated the token first. The record is read again, as that rotation may have been rolled
      // back.
      return (await this.find(token))?.rotate(graceSeconds, jkt);
    };
    return { ...record, isCurrent, inGrace: inGrace !== undefined, boundLater: record.boundLater === true, rotate };
  }
}
