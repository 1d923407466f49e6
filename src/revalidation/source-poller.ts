import type { LRUCache } from 'lru-cache';
import { isAhead, type Clock } from '../common/clock.js';
import type { GroundsVerifier, Source, Word } from '../credential/dependencies/model.js';
import { UnusableList } from '../credential/status/unusable-list.js';
import { unpack, type Heard, type Shared, type SharedWords } from './snapshot-store.js';

export interface FollowedParts {
  verifier: GroundsVerifier;
  now: Clock;
  /** How long a word is fresh, and how long it counts at all, which adds the grace. */
  freshMs: number;
  countsMs: number;
  /** By source. Words can be large, so they may be dropped while their source is still followed. */
  words: LRUCache<string, Word>;
  shared: SharedWords;
  onChange: () => void;
}

/** One try at a source. Both promises give the word that is known then, and neither rejects. */
interface Attempt {
  began: number;
  done: Promise<Word | undefined>;
  /** Resolves with `done`, or when the patience has run out. */
  soon: Promise<Word | undefined>;
}

// From the start of a try. The background starts its tries long before a word is due, so this holds up only a request
// for a source that nobody has been following. Without it, that request would get a yes that a working source withdrew.
const PATIENCE_MS = 400;
const RETRY_MS = 1000;
// A replica that goes on failing says so again after each try, and few tries last longer than this.
const LONGEST_TRY_MS = 60_000;
const SILENCE = new Error('it has not answered in time');

/** Whether the dates under two lists' signatures put the first before the second. An undated list is before none. */
const predates = (one: { issuedAt?: number | undefined }, other: { issuedAt?: number | undefined }): boolean =>
  one.issuedAt !== undefined && other.issuedAt !== undefined && one.issuedAt < other.issuedAt;

/** One source, and what this replica knows of it. Times are milliseconds since the epoch. */
export class Followed {
  heard: Heard | undefined;
  /** The store says what this source is until then, at least. */
  storedUntil = 0;
  readonly #parts: FollowedParts;
  #followedUntil = 0;
  /** Set while this replica's last try has failed. */
  #failure: { cause: unknown; times: number } | undefined;
  #failedElsewhereAt = -Infinity;
  /** A try has outlasted the patience, and until then the next is expected to. */
  #slowUntil = -Infinity;
  /** When its last try began, and the last that got an answer. */
  #askedAt = -Infinity;
  #answeredAt = -Infinity;
  #attempt: Attempt | undefined;
  #comparing: Promise<void> | undefined;
  /** The last time of each kind that the store gave from the future, and when this replica first read it. */
  readonly #futureTimes: Partial<Record<'saidAt' | 'failedAt' | 'fetchedAt', { time: number; readAt: number }>> = {};

  constructor(
    readonly id: string,
    readonly source: Source,
    parts: FollowedParts,
  ) {
    this.#parts = parts;
  }

  /** The word of `heard`, unless it was too large to keep or to share. */
  get word(): Word | undefined {
    const word = this.#parts.words.get(this.id);
    return word?.version === this.heard?.version ? word : undefined;
  }

  /** It is known to be down or slow, so that asking it would only hold a request up. */
  get failing(): boolean {
    const { now, freshMs } = this.#parts;
    const at = now();
    return (
      this.#failure !== undefined || at < this.#slowUntil || at - this.#failedElsewhereAt < freshMs + LONGEST_TRY_MS
    );
  }

  /** Why there is no word that counts. */
  get cause(): unknown {
    return this.#failure?.cause ?? SILENCE;
  }

  isFollowed(now: number): boolean {
    return now < this.#followedUntil;
  }

  /** Has it asked in the background until then, at least. */
  follow(now: number, until: number): void {
    // Nobody has tried since, so it may long be back, and with other news.
    if (!this.isFollowed(now)) this.#failure = undefined;
    this.#followedUntil = Math.max(this.#followedUntil, until);
  }

  /** Whether a caller at `at`, who has judged the word of version `known`, has nothing to wait for. */
  isAtHand(at: number, known: string | undefined): boolean {
    if (!this.#counts(at, known)) return false;
    const freshFrom = at - this.#parts.freshMs;
    // Each replica may have its own copy of the operator's file, so another's word is no reason not to look.
    const looked = this.source.kind !== 'revoked' || this.#answeredAt > freshFrom;
    return (looked && this.#saidAfter(freshFrom)) || this.failing;
  }

  /** Waits as long as is right for such a caller, and gives the word that is known then. */
  async consult(at: number, known: string | undefined): Promise<Word | undefined> {
    if (this.#failure && this.#parts.now() - this.#askedAt < RETRY_MS) return this.word;
    if (!this.#counts(at, known)) await this.#compare();
    if (this.isAtHand(at, known)) return this.word;
    // With no word to fall back on, a slow answer is better than a 503.
    const patiently = !this.#counts(at, known) && !this.#failure;
    return this.hearAfter(at - this.#parts.freshMs, patiently);
  }

  /** Asks the source, unless a try that began at `time` or later is under way. */
  async hearAfter(time: number, patiently = false): Promise<Word | undefined> {
    const wait = ({ done, soon }: Attempt): Promise<Word | undefined> => (patiently ? done : soon);
    if (this.#attempt && this.#attempt.began < time) {
      await wait(this.#attempt);
      if (this.#failure) return this.word;
    }
    return wait(this.#ask());
  }

  /** For the background. `slower` lengthens the pause by that factor. Says whether it began a try. */
  refreshIfDue(now: number, slower = 1): boolean {
    const usual = this.#parts.freshMs / 3 || RETRY_MS;
    const pause = this.#failure ? Math.min(usual, RETRY_MS * 2 ** this.#failure.times) : usual;
    if (this.#attempt || now - this.#askedAt < pause * slower) return false;
    this.#ask();
    return true;
  }

  #saidAfter(time: number): boolean {
    return this.heard !== undefined && this.heard.saidAt > time;
  }

  /** The last word is within its grace, and the caller has judged it or can. */
  #counts(at: number, known: string | undefined): boolean {
    return this.#saidAfter(at - this.#parts.countsMs) && (known === this.heard?.version || this.word !== undefined);
  }

  #ask(): Attempt {
    if (this.#attempt) return this.#attempt;
    const { now, freshMs } = this.#parts;
    const began = (this.#askedAt = now());
    let timer: NodeJS.Timeout;
    const slow = new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS).unref())).then(async () => {
      this.#slowUntil = Infinity;
      await this.#compare(true);
      return this.word;
    });
    const done = this.#try(began).finally(() => {
      clearTimeout(timer);
      this.#slowUntil = this.#slowUntil === Infinity ? now() + freshMs : -Infinity;
      this.#attempt = undefined;
    });
    return (this.#attempt = { began, done, soon: Promise.race([done, slow]) });
  }

  async #try(began: number): Promise<Word | undefined> {
    let word: Word;
    try {
      word = await this.#parts.verifier.ask(this.source);
    } catch (cause) {
      this.#failure = { cause, times: (this.#failure?.times ?? 0) + 1 };
      if (cause instanceof UnusableList) this.#adoptNewestList(cause);
      await this.#compare(true);
      return this.word;
    }
    this.#failure = undefined;
    this.#failedElsewhereAt = -Infinity;
    this.#answeredAt = began;
    const { version, fetchedAt = began, issuedAt } = word;
    const { heard, word: held } = this;
    // A cache may still hold a copy from before the news that another replica passed on. The news counts for as long.
    const overtaken = heard && held && version !== held.version && fetchedAt < heard.since && !predates(heard, word);
    if (overtaken) this.heard = { ...heard, saidAt: Math.max(heard.saidAt, began) };
    else {
      this.#hear(
        { version, saidAt: began, since: heard?.version === version ? heard.since : fetchedAt, issuedAt },
        word,
      );
    }
    // Without the store there are no sessions to judge, and the next try writes it again.
    this.#exchange(word.fetchedAt).catch(() => undefined);
    return overtaken ? held : word;
  }

  /** The grace must not prolong a list that some replica knows to have been replaced. */
  #adoptNewestList({ newest, rolledBack }: UnusableList): void {
    const { heard } = this;
    const { issuedAt, word } = newest;
    const version = word?.version ?? newest.version;
    const replaced = heard?.issuedAt === undefined ? rolledBack || !heard : predates(heard, newest);
    if (!replaced || version === heard?.version) return;
    const fetchedAt = this.#capAtFirstRead('fetchedAt', newest.fetchedAt);
    this.#hear({ version, saidAt: Math.max(fetchedAt, heard?.saidAt ?? 0), since: fetchedAt, issuedAt }, word);
  }

  /** A time from the future counts as the moment when it was first read. Capping it anew at each read would renew it. */
  #capAtFirstRead(kind: 'saidAt' | 'failedAt' | 'fetchedAt', time: number): number {
    const [now, known] = [this.#parts.now(), this.#futureTimes[kind]];
    if (known?.time === time) return known.readAt;
    if (time > now) this.#futureTimes[kind] = { time, readAt: now };
    return Math.min(time, now);
  }

  async #readShared(): Promise<Shared | undefined> {
    const theirs = await this.#parts.shared.read(this.id);
    if (!theirs) return undefined;
    const now = this.#parts.now();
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
  async #exchange(fetchedAt: number | undefined): Promise<void> {
    const theirs = await this.#readShared();
    const mine = this.heard;
    if (theirs && mine && fetchedAt !== undefined && theirs.version !== mine.version) {
      // A list can go back to what it said before, as when a suspension is lifted.
      if (theirs.since < fetchedAt) this.heard = { ...mine, since: Math.max(mine.since, fetchedAt) };
      // The replica that has the apps told must not wait for its own copy to run out.
      else if (theirs.word !== undefined) await this.#adopt({ ...theirs, failedAt: undefined });
    }
    await this.#share(theirs, false);
  }

  #hear(heard: Heard, word: Word | undefined): void {
    const changed = heard.version !== this.heard?.version;
    this.heard = heard;
    if (word) this.#parts.words.set(this.id, word);
    if (changed) this.#parts.onChange();
  }

  /** Takes over what other replicas have heard, if that is newer. `failing` also tells them that a try got nothing. */
  #compare(failing = false): Promise<void> {
    const compare = async (): Promise<void> => {
      const theirs = await this.#readShared();
      if (theirs) await this.#adopt(theirs);
      if (failing) await this.#share(theirs, true);
    };
    return (this.#comparing ??= compare()
      .catch(() => undefined)
      .finally(() => (this.#comparing = undefined)));
  }

  async #adopt({ version, saidAt, since, issuedAt, failedAt = -Infinity, word: packed }: Shared): Promise<void> {
    const word = packed !== undefined && this.word?.version !== version ? await unpack(packed) : undefined;
    const mine = this.heard;
    this.#failedElsewhereAt = failedAt;
    // A replica of an earlier release shares no date, and may have taken an older list.
    const mayBeOlder = mine?.issuedAt !== undefined && (issuedAt === undefined || issuedAt < mine.issuedAt);
    if (mine?.version === version) this.#hear({ ...mine, saidAt: Math.max(mine.saidAt, saidAt) }, word);
    else if (!mine || (since > mine.since && !mayBeOlder)) this.#hear({ version, saidAt, since, issuedAt }, word);
  }

  /** Writes what this replica has heard, unless the store has later news. */
  async #share(theirs: Shared | undefined, failing: boolean): Promise<void> {
    const { shared, now, countsMs } = this.#parts;
    const { heard, word } = this;
    const same = theirs?.version === heard?.version ? theirs : undefined;
    if (!heard || (theirs && !same && theirs.since > heard.since)) return;
    const saidAt = Math.max(heard.saidAt, same?.saidAt ?? 0);
    const lastsMs = saidAt + countsMs - now();
    const failedAt = failing ? now() : undefined;
    if (lastsMs > 0) await shared.write(this.id, { ...heard, saidAt, failedAt, word: same?.word }, word, lastsMs);
  }
}
