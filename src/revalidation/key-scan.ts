import type { Store } from '../store/store.js';
import { GROUNDS_PREFIX } from './dependency-record.js';
import { SESSION_PREFIX } from '../session/record.js';
import { NOTICE_PREFIX } from '../backchannel/outbox.js';
import { SourceIndex } from './sessions-by-source.js';

/** The ids of the sessions that have a key of each kind. */
export interface Census extends Record<'sessions' | 'grounds' | 'notices' | 'indexed', Set<string>> {
  index: SourceIndex;
}

/** Goes through the names of all keys, and reads no value. */
export async function takeCensus(store: Store): Promise<Census> {
  const none = (): Set<string> => new Set();
  const census = { sessions: none(), grounds: none(), notices: none(), indexed: none(), index: new SourceIndex() };
  const byPrefix = new Map([
    [SESSION_PREFIX, census.sessions],
    [GROUNDS_PREFIX, census.grounds],
    [NOTICE_PREFIX, census.notices],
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
