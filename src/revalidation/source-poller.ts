import type { LRUCache } from 'lru-cache';
import { isAhead, type Clock } from '../common/clock.js';
import type { DependencyVerifier, StatusSource, StatusSnapshot } from '../credential/dependencies/model.js';
import { UnusableList } from '../credential/status/unusable-list.js';
import { decompressSnapshot, type SnapshotMeta, type StoredSnapshot, type SnapshotStore } from './snapshot-store.js';

export interface SourcePollerDeps {
  verifier: DependencyVerifier;
  now: Clock;
  /** How long a word is fresh, and how long it counts at all, which adds the grace. */
  maxAgeMs: number;
  maxStaleMs: number;
  /** By source. Words can be large, so they may be dropped while their source is still followed. */
  snapshots: LRUCache<string, StatusSnapshot>;
  snapshotStore: SnapshotStore;
  onChange: () => void;
}

/** One try at a source. Both promises give the word that is known then, and neither rejects. */
interface FetchAttempt {
  startedAt: number;
  done: Promise<StatusSnapshot | undefined>;
  /** Resolves with `done`, or when the patience has run out. */
  doneOrTimedOut: Promise<StatusSnapshot | undefined>;
}

// From the start of a try. The background starts its tries long before a word is due, so this holds up only a request
// for a source that nobody has been following. Without it, that request would get a yes that a working source withdrew.
const SOFT_TIMEOUT_MS = 400;
const FETCH_RETRY_MS = 1000;
// A replica that goes on failing says so again after each try, and few tries last longer than this.
const MAX_FETCH_DURATION_MS = 60_000;
const NO_RESPONSE_ERROR = new Error('it has not answered in time');

/** Whether the dates under two lists' signatures put the first before the second. An undated list is before none. */
const predates = (one: { issuedAt?: number | undefined }, other: { issuedAt?: number | undefined }): boolean =>
  one.issuedAt !== undefined && other.issuedAt !== undefined && one.issuedAt < other.issuedAt;

/** One source, and what this replica knows of it. Times are milliseconds since the epoch. */
export class SourcePoller {
  snapshotMeta: SnapshotMeta | undefined;
  /** The store says what this source is until then, at least. */
  sourceRecordExpiresAt = 0;
  readonly #deps: SourcePollerDeps;
  #pollUntil = 0;
  /** Set while this replica's last try has failed. */
  #lastFailure: { cause: unknown; times: number } | undefined;
  #peerFailedAt = -Infinity;
  /** A try has outlasted the patience, and until then the next is expected to. */
  #slowUntil = -Infinity;
  /** When its last try began, and the last that got an answer. */
  #lastFetchAt = -Infinity;
  #lastSuccessAt = -Infinity;
  #currentFetch: FetchAttempt | undefined;
  #pendingSync: Promise<void> | undefined;
  /** The last time of each kind that the store gave from the future, and when this replica first read it. */
  readonly #futureTimes: Partial<Record<'saidAt' | 'failedAt' | 'fetchedAt', { time: number; readAt: number }>> = {};

  constructor(
    readonly id: string,
    readonly source: StatusSource,
    deps: SourcePollerDeps,
  ) {
    this.#deps = deps;
  }

  /** The word of `heard`, unless it was too large to keep or to share. */
  get snapshot(): StatusSnapshot | undefined {
    const word = this.#deps.snapshots.get(this.id);
    return word?.version === this.snapshotMeta?.version ? word : undefined;
  }

  /** It is known to be down or slow, so that asking it would only hold a request up. */
  get isDownOrSlow(): boolean {
    const { now, maxAgeMs } = this.#deps;
    const at = now();
    return (
      this.#lastFailure !== undefined ||
      at < this.#slowUntil ||
      at - this.#peerFailedAt < maxAgeMs + MAX_FETCH_DURATION_MS
    );
  }

  /** Why there is no word that counts. */
  get failureCause(): unknown {
    return this.#lastFailure?.cause ?? NO_RESPONSE_ERROR;
  }

  isPolling(now: number): boolean {
    return now < this.#pollUntil;
  }

  /** Has it asked in the background until then, at least. */
  keepPollingUntil(now: number, until: number): void {
    // Nobody has tried since, so it may long be back, and with other news.
    if (!this.isPolling(now)) this.#lastFailure = undefined;
    this.#pollUntil = Math.max(this.#pollUntil, until);
  }

  /** Whether a caller at `at`, who has judged the word of version `known`, has nothing to wait for. */
  canServeFromCache(at: number, known: string | undefined): boolean {
    if (!this.#hasUsableSnapshot(at, known)) return false;
    const freshFrom = at - this.#deps.maxAgeMs;
    // Each replica may have its own copy of the operator's file, so another's word is no reason not to look.
    const looked = this.source.kind !== 'revoked' || this.#lastSuccessAt > freshFrom;
    return (looked && this.#isConfirmedAfter(freshFrom)) || this.isDownOrSlow;
  }

  /** Waits as long as is right for such a caller, and gives the word that is known then. */
  async get(at: number, known: string | undefined): Promise<StatusSnapshot | undefined> {
    if (this.#lastFailure && this.#deps.now() - this.#lastFetchAt < FETCH_RETRY_MS) return this.snapshot;
    if (!this.#hasUsableSnapshot(at, known)) await this.#syncWithStore();
    if (this.canServeFromCache(at, known)) return this.snapshot;
    // With no word to fall back on, a slow answer is better than a 503.
    const patiently = !this.#hasUsableSnapshot(at, known) && !this.#lastFailure;
    return this.refresh(at - this.#deps.maxAgeMs, patiently);
  }

  /** Asks the source, unless a try that began at `time` or later is under way. */
  async refresh(time: number, patiently = false): Promise<StatusSnapshot | undefined> {
    const wait = ({ done, doneOrTimedOut }: FetchAttempt): Promise<StatusSnapshot | undefined> =>
      patiently ? done : doneOrTimedOut;
    if (this.#currentFetch && this.#currentFetch.startedAt < time) {
      await wait(this.#currentFetch);
      if (this.#lastFailure) return this.snapshot;
    }
    return wait(this.#startFetch());
  }

  /** For the background. `slower` lengthens the pause by that factor. Says whether it began a try. */
  refreshIfDue(now: number, slower = 1): boolean {
    const usual = this.#deps.maxAgeMs / 3 || FETCH_RETRY_MS;
    const pause = this.#lastFailure ? Math.min(usual, FETCH_RETRY_MS * 2 ** this.#lastFailure.times) : usual;
    if (this.#currentFetch || now - this.#lastFetchAt < pause * slower) return false;
    this.#startFetch();
    return true;
  }

  #isConfirmedAfter(time: number): boolean {
    return this.snapshotMeta !== undefined && this.snapshotMeta.saidAt > time;
  }

  /** The last word is within its grace, and the caller has judged it or can. */
  #hasUsableSnapshot(at: number, known: string | undefined): boolean {
    return (
      this.#isConfirmedAfter(at - this.#deps.maxStaleMs) &&
      (known === this.snapshotMeta?.version || this.snapshot !== undefined)
    );
  }

  #startFetch(): FetchAttempt {
    if (this.#currentFetch) return this.#currentFetch;
    const { now, maxAgeMs } = this.#deps;
    const startedAt = (this.#lastFetchAt = now());
    let timer: NodeJS.Timeout;
    const slow = new Promise((resolve) => (timer = setTimeout(resolve, SOFT_TIMEOUT_MS).unref())).then(async () => {
      this.#slowUntil = Infinity;
      await this.#syncWithStore(true);
      return this.snapshot;
    });
    const done = this.#fetchSnapshot(startedAt).finally(() => {
      clearTimeout(timer);
      this.#slowUntil = this.#slowUntil === Infinity ? now() + maxAgeMs : -Infinity;
      this.#currentFetch = undefined;
    });
    return (this.#currentFetch = { startedAt, done, doneOrTimedOut: Promise.race([done, slow]) });
  }

  async #fetchSnapshot(began: number): Promise<StatusSnapshot | undefined> {
    let word: StatusSnapshot;
    try {
      word = await this.#deps.verifier.fetchSnapshot(this.source);
    } catch (cause) {
      this.#lastFailure = { cause, times: (this.#lastFailure?.times ?? 0) + 1 };
      if (cause instanceof UnusableList) this.#adoptNewestList(cause);
      await this.#syncWithStore(true);
      return this.snapshot;
    }
    this.#lastFailure = undefined;
    this.#peerFailedAt = -Infinity;
    this.#lastSuccessAt = began;
    const { version, fetchedAt = began, issuedAt } = word;
    const { snapshotMeta, snapshot: held } = this;
    // A cache may still hold a copy from before the news that another replica passed on. The news counts for as long.
    const overtaken =
      snapshotMeta &&
      held &&
      version !== held.version &&
      fetchedAt < snapshotMeta.since &&
      !predates(snapshotMeta, word);
    if (overtaken) this.snapshotMeta = { ...snapshotMeta, saidAt: Math.max(snapshotMeta.saidAt, began) };
    else {
      this.#setSnapshot(
        { version, saidAt: began, since: snapshotMeta?.version === version ? snapshotMeta.since : fetchedAt, issuedAt },
        word,
      );
    }
    // Without the store there are no sessions to judge, and the next try writes it again.
    this.#syncAfterFetch(word.fetchedAt).catch(() => undefined);
    return overtaken ? held : word;
  }

  /** The grace must not prolong a list that some replica knows to have been replaced. */
  #adoptNewestList({ newest, rolledBack }: UnusableList): void {
    const { snapshotMeta } = this;
    const { issuedAt, word } = newest;
    const version = word?.version ?? newest.version;
    const replaced =
      snapshotMeta?.issuedAt === undefined ? rolledBack || !snapshotMeta : predates(snapshotMeta, newest);
    if (!replaced || version === snapshotMeta?.version) return;
    const fetchedAt = this.#capAtFirstRead('fetchedAt', newest.fetchedAt);
    this.#setSnapshot(
      { version, saidAt: Math.max(fetchedAt, snapshotMeta?.saidAt ?? 0), since: fetchedAt, issuedAt },
      word,
    );
  }

  /** A time from the future counts as the moment when it was first read. Capping it anew at each read would renew it. */
  #capAtFirstRead(kind: 'saidAt' | 'failedAt' | 'fetchedAt', time: number): number {
    const [now, known] = [this.#deps.now(), this.#futureTimes[kind]];
    if (known?.time === time) return known.readAt;
    if (time > now) this.#futureTimes[kind] = { time, readAt: now };
    return Math.min(time, now);
  }

  async #readShared(): Promise<StoredSnapshot | undefined> {
    const theirs = await this.#deps.snapshotStore.read(this.id);
    if (!theirs) return undefined;
    const now = this.#deps.now();
    const { saidAt, since, failedAt } = theirs;
    return {
      ...theirs,
      saidAt: this.#capAtFirstRead('saidAt', saidAt),
      failedAt: failedAt && this.#capAtFirstRead('failedAt', failedAt),
      // Even as `now`, it would outrank every copy that this replica has fetched so far.
      since: isAhead(since, now) ? 0 : Math.min(since, now),
    };
  }

  /** After an answer. Only a list tells when it was fetched, and so which of two replicas has the later copy. */
  async #syncAfterFetch(fetchedAt: number | undefined): Promise<void> {
    const theirs = await this.#readShared();
    const mine = this.snapshotMeta;
    if (theirs && mine && fetchedAt !== undefined && theirs.version !== mine.version) {
      // A list can go back to what it said before, as when a suspension is lifted.
      if (theirs.since < fetchedAt) this.snapshotMeta = { ...mine, since: Math.max(mine.since, fetchedAt) };
      // The replica that has the apps told must not wait for its own copy to run out.
      else if (theirs.word !== undefined) await this.#adoptStoredSnapshot({ ...theirs, failedAt: undefined });
    }
    await this.#publishSnapshot(theirs, false);
  }

  #setSnapshot(snapshotMeta: SnapshotMeta, word: StatusSnapshot | undefined): void {
    const changed = snapshotMeta.version !== this.snapshotMeta?.version;
    this.snapshotMeta = snapshotMeta;
    if (word) this.#deps.snapshots.set(this.id, word);
    if (changed) this.#deps.onChange();
  }

  /** Takes over what other replicas have heard, if that is newer. `failing` also tells them that a try got nothing. */
  #syncWithStore(failing = false): Promise<void> {
    const compare = async (): Promise<void> => {
      const theirs = await this.#readShared();
      if (theirs) await this.#adoptStoredSnapshot(theirs);
      if (failing) await this.#publishSnapshot(theirs, true);
    };
    return (this.#pendingSync ??= compare()
      .catch(() => undefined)
      .finally(() => (this.#pendingSync = undefined)));
  }

  async #adoptStoredSnapshot({
    version,
    saidAt,
    since,
    issuedAt,
    failedAt = -Infinity,
    word: packed,
  }: StoredSnapshot): Promise<void> {
    const word =
      packed !== undefined && this.snapshot?.version !== version ? await decompressSnapshot(packed) : undefined;
    const mine = this.snapshotMeta;
    this.#peerFailedAt = failedAt;
    // A replica of an earlier release shares no date, and may have taken an older list.
    const mayBeOlder = mine?.issuedAt !== undefined && (issuedAt === undefined || issuedAt < mine.issuedAt);
    if (mine?.version === version) this.#setSnapshot({ ...mine, saidAt: Math.max(mine.saidAt, saidAt) }, word);
    else if (!mine || (since > mine.since && !mayBeOlder))
      this.#setSnapshot({ version, saidAt, since, issuedAt }, word);
  }

  /** Writes what this replica has heard, unless the store has later news. */
  async #publishSnapshot(theirs: StoredSnapshot | undefined, failing: boolean): Promise<void> {
    const { snapshotStore, now, maxStaleMs } = this.#deps;
    const { snapshotMeta, snapshot } = this;
    const same = theirs?.version === snapshotMeta?.version ? theirs : undefined;
    if (!snapshotMeta || (theirs && !same && theirs.since > snapshotMeta.since)) return;
    const saidAt = Math.max(snapshotMeta.saidAt, same?.saidAt ?? 0);
    const lastsMs = saidAt + maxStaleMs - now();
    const failedAt = failing ? now() : undefined;
    if (lastsMs > 0)
      await snapshotStore.write(this.id, { ...snapshotMeta, saidAt, failedAt, word: same?.word }, snapshot, lastsMs);
  }
}
