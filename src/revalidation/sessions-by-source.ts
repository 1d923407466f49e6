import { LOGOUT_JOB_KEY_PREFIX } from '../backchannel/logout-outbox.js';
import { SESSION_KEY_PREFIX } from '../session/record.js';
import type { Store } from '../store/store.js';
import { DEPENDENCY_RECORD_KEY_PREFIX } from './dependency-record.js';

const SESSION_SOURCE_INDEX_KEY_PREFIX = 'watched:';

/**
 * Maps each status source to the monitored sessions that depend on it. The store holds the mapping in key names, so a
 * new leader can rebuild it with a key scan, without reading values and without additional Redis ACL permissions.
 */
export class SessionsBySourceIndex {
  readonly #indexKeysBySource = new Map<string, Map<string, string>>();

  static toStoreKey(sid: string, sourceIds: Iterable<string>): string {
    return `${SESSION_SOURCE_INDEX_KEY_PREFIX}${[sid, ...sourceIds].join('.')}`;
  }

  get sourceIds(): Iterable<string> {
    return this.#indexKeysBySource.keys();
  }

  /** Adds an index key and returns the session id in the key. Ignores any other store key, and returns undefined. */
  add(key: string): string | undefined {
    if (!key.startsWith(SESSION_SOURCE_INDEX_KEY_PREFIX)) return undefined;
    const [sid = '', ...sourceIds] = key.slice(SESSION_SOURCE_INDEX_KEY_PREFIX.length).split('.');
    for (const id of sourceIds) {
      this.#indexKeysBySource.set(id, (this.#indexKeysBySource.get(id) ?? new Map<string, string>()).set(sid, key));
    }
    return sid;
  }

  remove(key: string): void {
    const [sid = '', ...sourceIds] = key.slice(SESSION_SOURCE_INDEX_KEY_PREFIX.length).split('.');
    for (const id of sourceIds) this.#indexKeysBySource.get(id)?.delete(sid);
  }

  /** Returns the id and index key of each session that depends on a status source. Some of the sessions may have ended. */
  findDependentSessions(sourceId: string): Map<string, string> {
    return new Map(this.#indexKeysBySource.get(sourceId));
  }
}

/** The result of scanning the store's key names: the session ids that have each kind of key, and the rebuilt index. */
interface SessionKeyScanResult {
  sessionIds: Set<string>;
  withDependencyRecord: Set<string>;
  withLogoutJob: Set<string>;
  withIndexKey: Set<string>;
  index: SessionsBySourceIndex;
}

/** Scans the names of all keys in the store, without reading any value. */
export async function scanSessionRelatedKeys(store: Store): Promise<SessionKeyScanResult> {
  const result: SessionKeyScanResult = {
    sessionIds: new Set(),
    withDependencyRecord: new Set(),
    withLogoutJob: new Set(),
    withIndexKey: new Set(),
    index: new SessionsBySourceIndex(),
  };
  const idsByPrefix = new Map([
    [SESSION_KEY_PREFIX, result.sessionIds],
    [DEPENDENCY_RECORD_KEY_PREFIX, result.withDependencyRecord],
    [LOGOUT_JOB_KEY_PREFIX, result.withLogoutJob],
  ]);
  for await (const keys of store.keys('')) {
    for (const key of keys) {
      const prefix = key.slice(0, key.indexOf(':') + 1);
      idsByPrefix.get(prefix)?.add(key.slice(prefix.length));
      const sid = result.index.add(key);
      if (sid !== undefined) result.withIndexKey.add(sid);
    }
  }
  return result;
}
