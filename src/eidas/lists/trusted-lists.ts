import type { Clock } from '../../common/clock.js';
import { WorkerQueue } from '../../common/worker-queue.js';
import type { Outbound } from '../../http/outbound.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { TrustedListDiskCache } from './disk-cache.js';
import { loadListOfLists, type ListOfLists, type LotlSignerPins } from './list-of-lists.js';
import { EU_TERRITORY, type TrustedListPointer, type TrustedList } from './model.js';
import { refreshNationalList, dropIfSignerUnannounced, type NationalListState } from './national.js';
import {
  logRefreshResults,
  toListRefreshError,
  buildTrustedListReport,
  getUsableUntil,
  type TrustedListReport,
  type ListRefreshError,
} from './report.js';
import { createDirectoryListFetcher, createNetworkListFetcher, type TrustedListFetcher } from './fetcher.js';

export interface TrustedListsOptions {
  url: string;
  directory?: string | undefined;
  pins: LotlSignerPins;
  cacheDir?: string | undefined;
  graceDays: number;
  countries?: string[] | undefined;
  refreshSeconds: number;
}

export interface TrustedListsDeps {
  now: Clock;
  outbound: Outbound;
  telemetry: Telemetry;
  /** Called when a refresh knows its lists, and again as each is done with. */
  onProgress?: ((done: number, total: number) => void) | undefined;
}

/** What a refresh leaves to do. */
export interface RefreshResult {
  needsRetry: boolean;
  /** Until the first list that is current stops being so. */
  nextUpdateInMs: number;
}

const isOutdatedOrFailed = ({ list, problem }: NationalListState, now: number): boolean =>
  problem !== undefined || (list?.nextUpdate ?? Infinity) < now;

// How long a first load may go without news before the servers that are left count as hanging.
const SLOW_SERVER_WAIT_MS = 5000;
// A small heap makes V8 collect each parsed XML tree early. The largest known trusted list needs a fifth of this heap.
const WORKER_HEAP_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512 };

/** Holds the last good copy of every list, and brings them up to date. */
export class TrustedLists {
  readonly #options: TrustedListsOptions;
  readonly #deps: TrustedListsDeps;
  readonly #diskCache: TrustedListDiskCache | undefined;
  readonly #closeController = new AbortController();
  readonly #parserQueue = new WorkerQueue<Buffer, TrustedList>({
    script: 'eidas/lists/worker.js',
    heap: WORKER_HEAP_LIMITS,
    timeoutMs: 120_000,
    closeSignal: this.#closeController.signal,
  });
  readonly #stateByTerritory = new Map<string, NationalListState>();
  #lotl: ListOfLists | undefined;
  #lotlError: ListRefreshError | undefined;
  #nationalLists: readonly TrustedList[] = [];
  #loading = true;
  #readyAt = Infinity;

  constructor(options: TrustedListsOptions, deps: TrustedListsDeps) {
    this.#options = options;
    this.#deps = deps;
    const { cacheDir, pins } = options;
    this.#diskCache = cacheDir === undefined ? undefined : new TrustedListDiskCache(cacheDir, pins, deps.telemetry.log);
  }

  /** The national lists that are held, stale and closed ones too. It is another array whenever one has changed. */
  get nationalLists(): readonly TrustedList[] {
    return this.#nationalLists;
  }

  /** True until the first refresh has ended. */
  get loading(): boolean {
    return this.#loading;
  }

  /** Whether what is held is worth serving with: from the cache, or all but what slow servers still owe. */
  get readyToServe(): boolean {
    if (!this.#parserQueue.busy && performance.now() > this.#readyAt) this.#readyAt = 0;
    return !this.#loading || this.#readyAt === 0;
  }

  /** A list is current no longer than the list of lists that names its signers. */
  isCurrent(list: TrustedList, at: number): boolean {
    const { graceDays } = this.#options;
    return !!this.#lotl && at <= getUsableUntil(list, graceDays) && at <= getUsableUntil(this.#lotl.list, graceDays);
  }

  /** The list of lists, then each list that it names. */
  getReports(at: number): TrustedListReport[] {
    return [[EU_TERRITORY, this.#lotlState] as const, ...this.#stateByTerritory].map(([territory, record]) =>
      buildTrustedListReport(territory, record, !!record.list && this.isCurrent(record.list, at)),
    );
  }

  /** Takes up the cached copies. */
  async restore(): Promise<void> {
    const lotl = await this.#diskCache?.readListOfLists();
    if (!lotl) return;
    await this.#applyListOfLists(lotl);
    if (this.#nationalLists.length === 0) return;
    this.#readyAt = 0;
    this.#deps.telemetry.metrics.trustedLists(this.getReports(this.#deps.now()));
  }

  /**
   * Tries every list, or only those that are behind: stale, or not had in good order last time. Each takes effect as it
   * arrives, so a server that hangs delays no other country.
   */
  async refresh(which: 'all' | 'behind'): Promise<RefreshResult> {
    const { directory, url } = this.#options;
    const { outbound, onProgress, telemetry, now } = this.#deps;
    const source =
      directory === undefined ? createNetworkListFetcher(url, outbound) : createDirectoryListFetcher(directory);
    const isDue = (record: NationalListState | undefined): boolean =>
      which === 'all' || isOutdatedOrFailed(record ?? {}, now());

    const before = this.#lotl;
    if (isDue(this.#lotlState)) await this.#refreshListOfLists(source);
    const due = this.#selectPointers(this.#lotl).filter(
      ({ territory }) => this.#lotl?.list !== before?.list || isDue(this.#stateByTerritory.get(territory)),
    );
    let done = 0;
    onProgress?.(done, due.length);
    const update = async (pointer: TrustedListPointer): Promise<void> => {
      await this.#refreshCountry(pointer, source);
      this.#readyAt &&= performance.now() + SLOW_SERVER_WAIT_MS;
      onProgress?.((done += 1), due.length);
    };
    // Files do not hang, so they need not all wait in memory for the worker.
    if (directory === undefined) await Promise.all(due.map(update));
    else for (const pointer of due) await update(pointer);
    await this.#parserQueue.stopWorker();
    this.#loading = false;
    if (!this.#closeController.signal.aborted) logRefreshResults(this.getReports(now()), telemetry);
    const records = [this.#lotlState, ...this.#stateByTerritory.values()];
    const waits = records.map(({ list }) => (list?.nextUpdate ?? -Infinity) - now()).filter((ms) => ms >= 0);
    return {
      needsRetry: records.some((record) => isOutdatedOrFailed(record, now())),
      nextUpdateInMs: Math.min(...waits),
    };
  }

  async close(): Promise<void> {
    this.#closeController.abort();
    await this.#parserQueue.stopWorker();
  }

  get #lotlState(): NationalListState {
    return { list: this.#lotl?.list, problem: this.#lotlError };
  }

  #selectPointers(lotl: ListOfLists | undefined): TrustedListPointer[] {
    const { countries } = this.#options;
    return (lotl?.list.pointers ?? [])
      .filter(({ territory }) => territory !== EU_TERRITORY && (countries?.includes(territory) ?? true))
      .filter((pointer, index, all) => all.findIndex(({ territory }) => territory === pointer.territory) === index)
      .sort((a, b) => (a.territory < b.territory ? -1 : 1));
  }

  async #applyListOfLists(lotl: ListOfLists): Promise<void> {
    const records: [string, NationalListState][] = [];
    for (const pointer of this.#selectPointers(lotl)) {
      const held =
        this.#stateByTerritory.get(pointer.territory) ?? (await this.#diskCache?.readNationalList(pointer.territory));
      records.push([pointer.territory, dropIfSignerUnannounced(held ?? {}, pointer)]);
    }
    this.#lotl = lotl;
    this.#stateByTerritory.clear();
    for (const [territory, record] of records) this.#stateByTerritory.set(territory, record);
    this.#rebuildNationalLists();
  }

  #rebuildNationalLists(): void {
    this.#nationalLists = [...this.#stateByTerritory.values()].flatMap(({ list }) => list ?? []);
  }

  async #refreshListOfLists(fetcher: TrustedListFetcher): Promise<void> {
    const held = this.#lotl;
    try {
      const lotl = await loadListOfLists(held, { pins: this.#options.pins, fetcher, parseList: this.#parserQueue.run });
      this.#lotlError = undefined;
      if (lotl.list === held?.list && lotl.signerState === held.signerState) return;
      await this.#applyListOfLists(lotl);
      await this.#diskCache?.writeListOfLists(lotl);
    } catch (error) {
      this.#lotlError = toListRefreshError(error);
    }
  }

  async #refreshCountry(pointer: TrustedListPointer, source: TrustedListFetcher): Promise<void> {
    if (this.#closeController.signal.aborted) return;
    const held = this.#stateByTerritory.get(pointer.territory) ?? {};
    const record = await refreshNationalList(held, pointer, { source, read: this.#parserQueue.run });
    this.#stateByTerritory.set(pointer.territory, record);
    if (record.list !== held.list) this.#rebuildNationalLists();
    if (record.list !== held.list || record.unannouncedFile !== held.unannouncedFile) {
      await this.#diskCache?.writeNationalList(pointer.territory, record);
    }
  }
}
