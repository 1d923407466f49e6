import type { Store } from '../store/store.js';
import { DEPENDENCY_RECORD_KEY_PREFIX } from './dependency-record.js';
import { SESSION_KEY_PREFIX } from '../session/record.js';
import { LOGOUT_JOB_KEY_PREFIX } from '../backchannel/logout-outbox.js';
import { SessionsBySourceIndex } from './sessions-by-source.js';

/** The ids of the sessions that have a key of each kind. */
export interface KeyScanResult extends Record<'sessions' | 'grounds' | 'notices' | 'indexed', Set<string>> {
  index: SessionsBySourceIndex;
}

/** Goes through the names of all keys, and reads no value. */
export async function scanKeys(store: Store): Promise<KeyScanResult> {
  const none = (): Set<string> => new Set();
  const census = {
    sessions: none(),
    grounds: none(),
    notices: none(),
    indexed: none(),
    index: new SessionsBySourceIndex(),
  };
  const byPrefix = new Map([
    [SESSION_KEY_PREFIX, census.sessions],
    [DEPENDENCY_RECORD_KEY_PREFIX, census.grounds],
    [LOGOUT_JOB_KEY_PREFIX, census.notices],
  ]);
  for await (const keys of store.keys('')) {
    for (const key of keys) {
      const prefix = key.slice(0, key.indexOf(':') + 1);
      byPrefix.get(prefix)?.add(key.slice(prefix.length));
      const sid = census.index.add(key);
      if (sid !== undefined) census.indexed.add(sid);
    }
  }
  return census;
}
