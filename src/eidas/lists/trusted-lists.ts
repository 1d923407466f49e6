import type { Clock } from '../../common/clock.js';
import type { Outbound } from '../../http/outbound.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { ListCache } from './disk-cache.js';
import { loadListOfLists, type ListOfLists, type Pins } from './list-of-lists.js';
import { EU, type Pointer, type TrustedList } from './model.js';
import { refreshNational, underPointer, type NationalRecord } from './national.js';
import { ListReader } from './reader.js';
import { announce, problemOf, reportOn, usableUntil, type ListReport, type Problem } from './report.js';
import { directorySource, networkSource, type ListSource } from './fetcher.js';

export interface ListOptions {
  url: string;
  directory?: string | undefined;
  pins: Pins;
  cacheDir?: string | undefined;
  graceDays: number;
  countries?: string[] | undefined;
  refreshSeconds: number;
}

export interface ListContext {
  now: Clock;
  outbound: Outbound;
  telemetry: Telemetry;
  /** Called when a refresh knows its lists, and again as each is done with. */
  onProgress?: ((done: number, total: number) => void) | undefined;
}

/** What a refresh leaves to do. */
export interface Outlook {
  behind: boolean;
  /** Until the first list that is current stops being so. */
  nextUpdateInMs: number;
}

const isBehind = ({ list, problem }: NationalRecord, now: number): boolean =>
  problem !== undefined || (list?.nextUpdate ?? Infinity) < now;

// How long a first load may go without news before the servers that are left count as hanging.
const STRAGGLER_MS = 5000;

/** Holds the last good copy of every list, and brings them up to date. */
export class TrustedLists {
  readonly #options: ListOptions;
  readonly #context: ListContext;
  readonly #cache: ListCache | undefined;
  readonly #closed = new AbortController();
  readonly #reader = new ListReader(this.#closed.signal);
  readonly #national = new Map<string, NationalRecord>();
  #lotl: ListOfLists | undefined;
  #lotlProblem: Problem | undefined;
  #copies: readonly TrustedList[] = [];
  #loading = true;
  #settlesAt = Infinity;

  constructor(options: ListOptions, context: ListContext) {
    this.#options = options;
    this.#context = context;
    const { cacheDir, pins } = options;
    this.#cache = cacheDir === undefined ? undefined : new ListCache(cacheDir, pins, context.telemetry.log);
  }

  /** The national lists that are held, stale and closed ones too. It is another array whenever one has changed. */
  get copies(): readonly TrustedList[] {
    return this.#copies;
  }

  /** True until the first refresh has ended. */
  get loading(): boolean {
    return this.#loading;
  }

  /** Whether what is held is worth serving with: from the cache, or all but what slow servers still owe. */
  get settled(): boolean {
    if (!this.#reader.busy && performance.now() > this.#settlesAt) this.#settlesAt = 0;
    return !this.#loading || this.#settlesAt === 0;
  }

  /** A list is current no longer than the list of lists that names its signers. */
  isCurrent(list: TrustedList, at: number): boolean {
    const { graceDays } = this.#options;
    return !!this.#lotl && at <= usableUntil(list, graceDays) && at <= usableUntil(this.#lotl.list, graceDays);
  }

  /** The list of lists, then each list that it names. */
  reports(at: number): ListReport[] {
    return [[EU, this.#lotlRecord] as const, ...this.#national].map(([territory, record]) =>
      reportOn(territory, record, !!record.list && this.isCurrent(record.list, at)),
    );
  }

  /** Takes up the cached copies. */
  async restore(): Promise<void> {
    const lotl = await this.#cache?.listOfLists();
    if (!lotl) return;
    await this.#adopt(lotl);
    if (this.#copies.length === 0) return;
    this.#settlesAt = 0;
    this.#context.telemetry.metrics.trustedLists(this.reports(this.#context.now()));
  }

  /**
   * Tries every list, or only those that are behind: stale, or not had in good order last time. Each takes effect as it
   * arrives, so a server that hangs delays no other country.
   */
  async refresh(which: 'all' | 'behind'): Promise<Outlook> {
    const { directory, url } = this.#options;
    const { outbound, onProgress, telemetry, now } = this.#context;
    const source = directory === undefined ? networkSource(url, outbound) : directorySource(directory);
    const isDue = (record: NationalRecord | undefined): boolean => which === 'all' || isBehind(record ?? {}, now());

    const before = this.#lotl;
    if (isDue(this.#lotlRecord)) await this.#refreshListOfLists(source);
    const due = this.#pointers(this.#lotl).filter(
      ({ territory }) => this.#lotl?.list !== before?.list || isDue(this.#national.get(territory)),
    );
    let done = 0;
    onProgress?.(done, due.length);
    const update = async (pointer: Pointer): Promise<void> => {
      await this.#refreshCountry(pointer, source);
      this.#settlesAt &&= performance.now() + STRAGGLER_MS;
      onProgress?.((done += 1), due.length);
    };
    // Files do not hang, so they need not all wait in memory for the worker.
    if (directory === undefined) await Promise.all(due.map(update));
    else for (const pointer of due) await update(pointer);
    await this.#reader.rest();
    this.#loading = false;
    if (!this.#closed.signal.aborted) announce(this.reports(now()), telemetry);
    const records = [this.#lotlRecord, ...this.#national.values()];
    const waits = records.map(({ list }) => (list?.nextUpdate ?? -Infinity) - now()).filter((ms) => ms >= 0);
    return { behind: records.some((record) => isBehind(record, now())), nextUpdateInMs: Math.min(...waits) };
  }

  async close(): Promise<void> {
    this.#closed.abort();
    await this.#reader.rest();
  }

  get #lotlRecord(): NationalRecord {
    return { list: this.#lotl?.list, problem: this.#lotlProblem };
  }

  #pointers(lotl: ListOfLists | undefined): Pointer[] {
    const { countries } = this.#options;
    return (lotl?.list.pointers ?? [])
      .filter(({ territory }) => territory !== EU && (countries?.includes(territory) ?? true))
      .filter((pointer, index, all) => all.findIndex(({ territory }) => territory === pointer.territory) === index)
      .sort((a, b) => (a.territory < b.territory ? -1 : 1));
  }

  async #adopt(lotl: ListOfLists): Promise<void> {
    const records: [string, NationalRecord][] = [];
    for (const pointer of this.#pointers(lotl)) {
      const held = this.#national.get(pointer.territory) ?? (await this.#cache?.national(pointer.territory));
      records.push([pointer.territory, underPointer(held ?? {}, pointer)]);
    }
    this.#lotl = lotl;
    this.#national.clear();
    for (const [territory, record] of records) this.#national.set(territory, record);
    this.#publish();
  }

  #publish(): void {
    this.#copies = [...this.#national.values()].flatMap(({ list }) => list ?? []);
  }

  async #refreshListOfLists(source: ListSource): Promise<void> {
    const held = this.#lotl;
    try {
      const lotl = await loadListOfLists(held, { pins: this.#options.pins, source, read: this.#reader.read });
      this.#lotlProblem = undefined;
      if (lotl.list === held?.list && lotl.succession === held.succession) return;
      await this.#adopt(lotl);
      await this.#cache?.keepListOfLists(lotl);
    } catch (error) {
      this.#lotlProblem = problemOf(error);
    }
  }

  async #refreshCountry(pointer: Pointer, source: ListSource): Promise<void> {
    if (this.#closed.signal.aborted) return;
    const held = this.#national.get(pointer.territory) ?? {};
    const record = await refreshNational(held, pointer, { source, read: this.#reader.read });
    this.#national.set(pointer.territory, record);
    if (record.list !== held.list) this.#publish();
    if (record.list !== held.list || record.stranger !== held.stranger) {
      await this.#cache?.keepNational(pointer.territory, record);
    }
  }
}
