// Refresh token records are stored under a hash of the token. This index lists the records of each session, so that
// they can be deleted when the session ends.
import { z } from 'zod';
import { createVersionedRecordCodec } from '../common/record.js';
import type { StorageQuota } from '../quota/quota.js';
import type { Session } from '../session/record.js';
import type { SessionHooks } from '../session/session-store.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';

/** `bytes` is the quota that was charged for the refresh token record and its index entry together. */
const refreshIndexEntrySchema = z.object({ key: z.string(), bytes: z.number() });
const refreshIndexFormat = createVersionedRecordCodec(z.object({ records: z.array(refreshIndexEntrySchema) }));

// Each silent login adds a refresh token to the session. Tokens beyond this limit are not indexed, so their records stay
// stored and charged until the session's original expiry.
const MAX_INDEXED_REFRESH_TOKENS = 200;

export const toRefreshIndexKey = (sid: string): string => `refreshes:${sid}`;

export async function indexRefreshToken(
  store: Store,
  sid: string,
  entry: z.infer<typeof refreshIndexEntrySchema>,
  ttlSeconds: number,
): Promise<void> {
  const key = toRefreshIndexKey(sid);
  if (await store.setIfAbsent(key, refreshIndexFormat.encode({ records: [entry] }), ttlSeconds, { wait: false })) {
    return;
  }
  // The retry loop is bounded: each failed compare-and-swap means that another request added an entry to the index.
  for (;;) {
    const stored = await store.get(key);
    const records = refreshIndexFormat.decode(stored)?.records;
    if (stored === undefined || !records || records.length >= MAX_INDEXED_REFRESH_TOKENS) return;
    const updated = refreshIndexFormat.encode({ records: [...records, entry] });
    if (await store.compareAndSwap(key, stored, updated, { wait: false })) return;
  }
}

async function deleteRefreshTokens(store: Store, quota: StorageQuota, session: Session): Promise<void> {
  const key = toRefreshIndexKey(session.id);
  const [stored] = await Promise.all([store.get(key), store.evict(key, FORCED_WRITE_OPTIONS)]);
  const deletions = refreshIndexFormat.decode(stored)?.records.map(async (record) => {
    if (await store.evict(record.key, FORCED_WRITE_OPTIONS)) await quota.refundBytes(session, record.bytes);
  });
  await Promise.all(deletions ?? []);
}

/**
 * Deletes a session's refresh tokens when the session is ended on request. If the mandate became invalid instead, the
 * tokens stay, so that a refresh request can find the session's tombstone and report the reason.
 */
export const createRefreshTokenCleanupHooks = (store: Store, quota: StorageQuota): SessionHooks => ({
  onEnd: (session, kind) => (kind === 'requested' ? () => deleteRefreshTokens(store, quota, session) : undefined),
});
