// Lists a session's refresh records, which are stored by their tokens' hashes, so that its end can delete them.
import { z } from 'zod';
import { createRecordFormat } from '../common/record.js';
import { FORCED, type Store } from '../store/store.js';
import type { Session } from '../session/record.js';
import type { Quota } from '../quota/quota.js';

/** `bytes` is what the organisation was charged for the record and this entry. */
const entry = z.object({ key: z.string(), bytes: z.number() });
const format = createRecordFormat(z.object({ records: z.array(entry) }));

// Each silent login adds one. Those beyond this stay, and stay charged, until the session would have expired.
const MAX_RECORDS = 200;

export const refreshIndexKey = (sid: string): string => `refreshes:${sid}`;

export async function indexRefreshToken(
  store: Store,
  sid: string,
  added: z.infer<typeof entry>,
  ttlSeconds: number,
): Promise<void> {
  const key = refreshIndexKey(sid);
  if (await store.setIfAbsent(key, format.encode({ records: [added] }), ttlSeconds, { wait: false })) return;
  // Each round that is lost has added another's entry, so the list fills and the loop ends.
  for (;;) {
    const stored = await store.get(key);
    const records = format.decode(stored)?.records;
    if (stored === undefined || !records || records.length >= MAX_RECORDS) return;
    if (await store.compareAndSwap(key, stored, format.encode({ records: [...records, added] }), { wait: false }))
      return;
  }
}

export async function deleteRefreshTokens(store: Store, quota: Quota, session: Session): Promise<void> {
  const key = refreshIndexKey(session.id);
  const [stored] = await Promise.all([store.get(key), store.evict(key, FORCED)]);
  const deleted = format.decode(stored)?.records.map(async (record) => {
    if (await store.evict(record.key, FORCED)) await quota.refundBytes(session, record.bytes);
  });
  await Promise.all(deleted ?? []);
}
