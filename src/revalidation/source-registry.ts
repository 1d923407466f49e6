import { LRUCache } from 'lru-cache';
import type { Clock } from '../common/clock.js';
import { LIMITS } from '../common/limits.js';
import type { Basis, GroundsVerifier, Source, Word } from '../credential/dependencies/model.js';
import type { Store } from '../store/store.js';
import type { Owner, Shares } from '../quota/quota.js';
import { Followed, type FollowedParts } from './source-poller.js';
import { SharedWords, sizeOf } from './snapshot-store.js';
import { SOURCE_PREFIX, SourceRecords } from './source-records.js';

export interface RecheckOptions {
  recheckSeconds: number;
  graceSeconds: number;
}

// Beside `recheckSeconds`, for which a yes is kept without a look at its sources.
const IN_USE_MS = 15 * 60_000;
const MOST_ASKED_AT_ONCE = 100;

/** The sources that sessions rest on. Those in use are asked in the background, three times in `recheckSeconds`. */
export class Sources {
  /** Counts the words that differed from the one before, so that whatever was concluded earlier can be dropped. */
  changes = 0;
  readonly freshMs: number;
  /** `recheckSeconds` and the grace together. */
  readonly countsMs: number;
  /** A long grace is of use only if the word is kept recent, and is safe only then: see `PATIENCE_MS` in followed.ts. */
  readonly #followsIdle: boolean;
  readonly #records: SourceRecords;
  readonly #parts: FollowedParts;
  readonly #followed = new LRUCache<string, Followed>({
    max: 50_000,
    maxSize: 64 * 1024 * 1024,
    sizeCalculation: ({ source }) => JSON.stringify(source).length,
  });

  constructor(
    options: RecheckOptions,
    { store, shares, verifier, now }: { store: Store; shares: Shares; verifier: GroundsVerifier; now: Clock },
  ) {
    this.freshMs = options.recheckSeconds * 1000;
    this.countsMs = this.freshMs + options.graceSeconds * 1000;
    this.#followsIdle = options.graceSeconds > options.recheckSeconds;
    this.#records = new SourceRecords(store, shares, now);
    this.#parts = {
      verifier,
      now,
      freshMs: this.freshMs,
      countsMs: this.countsMs,
      words: new LRUCache<string, Word>({ maxSize: LIMITS.heldStatusBytes, sizeCalculation: sizeOf }),
      shared: new SharedWords(store, verifier.settings),
      onChange: () => (this.changes += 1),
    };
    // A store that was away may have come back empty.
    store.onEviction((key) => {
      if (key === undefined) for (const followed of this.#followed.values()) followed.storedUntil = 0;
      const deleted = key?.startsWith(SOURCE_PREFIX) && this.#followed.peek(key.slice(SOURCE_PREFIX.length));
      if (deleted) deleted.storedUntil = 0;
    });
  }

  /** The source, if this replica knows it. Asking for one keeps it in use. */
  find(id: string): Followed | undefined {
    const followed = this.#followed.get(id);
    if (followed) this.#use(followed);
    return followed;
  }

  /** The source, if this replica or the store knows it. */
  async load(id: string): Promise<Followed | undefined> {
    const known = this.find(id);
    if (known) return known;
    const record = await this.#records.find(id);
    return record && this.#follow(id, record.source, record.until);
  }

  /** Follows the sources of a session, and has the store say what they are for its whole life. */
  async keep(sources: Basis['sources'], session: Owner): Promise<void> {
    const now = this.#parts.now();
    const kept = Object.entries(sources).map(async ([id, source]) => {
      const followed = this.#follow(id, source, session.expiresAt);
      followed.refreshIfDue(now);
      await this.#records.retain(id, session);
      if (followed.storedUntil >= session.expiresAt) return;
      followed.storedUntil = await this.#records.extend(id, source, session, IN_USE_MS + this.countsMs);
    });
    await Promise.all(kept);
  }

  /** One round of the background. */
  refresh(): void {
    const now = this.#parts.now();
    const inUse = [...this.#followed.values()].filter((followed) => followed.isFollowed(now));
    // An issuer chooses how many lists there are and where, so it must not get more fetches by naming more.
    const lists = new Map<string, number>();
    for (const { source } of inUse) {
      if (source.kind === 'list') lists.set(source.issuer, (lists.get(source.issuer) ?? 0) + 1);
    }
    let asked = 0;
    for (const followed of inUse) {
      const { source } = followed;
      const crowd = (source.kind === 'list' && lists.get(source.issuer)) || 1;
      const slower = Math.max(1, crowd / LIMITS.followedLists);
      if (followed.refreshIfDue(now, slower) && ++asked === MOST_ASKED_AT_ONCE) return;
    }
  }

  #use(followed: Followed, sessionEnd = 0): void {
    const now = this.#parts.now();
    followed.follow(now, Math.max(now + this.freshMs + IN_USE_MS, this.#followsIdle ? sessionEnd : 0));
  }

  #follow(id: string, source: Source, sessionEnd: number): Followed {
    const followed = this.#followed.get(id) ?? new Followed(id, source, this.#parts);
    this.#use(followed, sessionEnd);
    if (!this.#followed.has(id)) this.#followed.set(id, followed);
    return followed;
  }
}
