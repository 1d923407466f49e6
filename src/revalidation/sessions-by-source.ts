const INDEX_KEY_PREFIX = 'watched:';

/**
 * Which watched sessions rest on which sources. The store has it in the names of keys, so the next holder of the lease
 * learns it without reading a record, and with no command beyond those that the gateway's Redis user has always had.
 */
export class SessionsBySourceIndex {
  readonly #bySource = new Map<string, Map<string, string>>();

  static toStoreKey(sid: string, sources: Iterable<string>): string {
    return `${INDEX_KEY_PREFIX}${[sid, ...sources].join('.')}`;
  }

  get sourceIds(): Iterable<string> {
    return this.#bySource.keys();
  }

  /** Gives the session's id, if the key is one of the index's. */
  add(key: string): string | undefined {
    if (!key.startsWith(INDEX_KEY_PREFIX)) return undefined;
    const [sid = '', ...sources] = key.slice(INDEX_KEY_PREFIX.length).split('.');
    for (const id of sources) {
      this.#bySource.set(id, (this.#bySource.get(id) ?? new Map<string, string>()).set(sid, key));
    }
    return sid;
  }

  remove(key: string): void {
    const [sid = '', ...sources] = key.slice(INDEX_KEY_PREFIX.length).split('.');
    for (const id of sources) this.#bySource.get(id)?.delete(sid);
  }

  /** The key of each session that rests on any of the sources. Some of them may have ended. */
  findDependentSessions(sources: Iterable<string>): Map<string, string> {
    const found = new Map<string, string>();
    for (const id of sources) for (const [sid, key] of this.#bySource.get(id) ?? []) found.set(sid, key);
    return found;
  }
}
