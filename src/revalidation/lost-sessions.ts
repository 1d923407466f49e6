// The store can lose a session with no announcement, by FLUSHALL or an eviction, while replicas have it in their caches.
import { FORCED, type Store } from '../store/store.js';
import { SESSION_KEY_PREFIX } from '../session/record.js';

/** Announced to make every replica look up its cached sessions again. Nothing is stored under it. */
export const SESSIONS_LOST = 'sessions-lost';

// That costs a read for each session in use, so it is rate-limited. Emptying the store also resets the limit.
const RATE_LIMIT = { key: 'once:sessions-lost', seconds: 10 };

/**
 * For a logout or revocation that found no session. Its refresh token and sign-on may be lost too, and with them the
 * ids of the sessions that it should have ended.
 */
export async function announceLostSession(store: Store, id: string | undefined): Promise<void> {
  if (id !== undefined) {
    // What is left of a session that ended with its mandate. That end was announced.
    if ((await store.getHead(SESSION_KEY_PREFIX + id, 1)) !== undefined) return;
    await store.publish(SESSION_KEY_PREFIX + id);
  }
  const allowed = await store.setIfAbsent(RATE_LIMIT.key, '1', RATE_LIMIT.seconds, FORCED);
  if (allowed) await store.publish(SESSIONS_LOST);
}
