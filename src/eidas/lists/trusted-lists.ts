import type { Clock } from '../../common/clock.js';
import { WorkerQueue } from '../../common/worker-queue.js';
import type { OutboundFetch } from '../../http/outbound.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import { TrustedListDiskCache } from './disk-cache.js';
import { fetchAndVerifyListOfLists, type VerifiedListOfLists, type LotlSignerPins } from './list-of-lists.js';
import { EU_TERRITORY, type TrustedListPointer, type TrustedList } from './model.js';
import { refreshNationalList, dropListIfSignerNotInLotl, type NationalListState } from './national.js';
import {
  logAndRecordTrustedListReports,
  toListRefreshError,
  buildTrustedListReport,
  getTrustedListUsableUntil,
  type TrustedListReport,
  type ListRefreshError,
} from './report.js';
import { createFileTrustedListFetcher, createHttpTrustedListFetcher, type TrustedListFetcher } from './fetcher.js';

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
  outbound: OutboundFetch;
  telemetry: Telemetry;
  /** Progress callback, called once a refresh knows how many national lists to fetch, and again after each list. */
  onProgress?: ((done: number, total: number) => void) | undefined;
}

/** The outcome of a trusted list refresh, which determines when the next refresh runs. */
export interface TrustedListRefreshResult {
  needsRetry: boolean;
  /** Milliseconds until the earliest next update among the trusted lists that are still current. */
  nextUpdateInMs: number;
}

const isListOutdatedOrFailed = ({ list, problem }: NationalListState, now: number): boolean =>
  problem !== undefined || (list?.nextUpdate ?? Infinity) < now;

// During the first load, if no trusted list arrives for this long, the gateway becomes ready without waiting for the
// remaining servers.
const SLOW_LIST_SERVER_STARTUP_WAIT_MS = 5000;
// A small heap makes V8 collect each parsed XML tree early. The largest known trusted list needs a fifth of this heap.
const LIST_PARSER_HEAP_LIMITS = { maxYoungGenerationSizeMb: 6, maxOldGenerationSizeMb: 512 };

/** Keeps the last valid copy of every EU trusted list, and refreshes the copies. */
export class TrustedLists {
  readonly #options: TrustedListsOptions;
  readonly #deps: TrustedListsDeps;
  readonly #diskCache: TrustedListDiskCache | undefined;
  readonly #closeController = new AbortController();
  readonly #parserWorkerQueue = new WorkerQueue<Buffer, TrustedList>({
    script: 'eidas/lists/worker.js',
    heap: LIST_PARSER_HEAP_LIMITS,
    timeoutMs: 120_000,
    closeSignal: this.#closeController.signal,
  });
  readonly #stateByTerritory = new Map<string, NationalListState>();
  #lotl: VerifiedListOfLists | undefined;
  #lotlError: ListRefreshError | undefined;
  #nationalLists: readonly TrustedList[] = [];
  #firstRefreshPending = true;
  #stopWaitingForSlowServersAt = Infinity;

  constructor(options: TrustedListsOptions, deps: TrustedListsDeps) {
    this.#options = options;
    this.#deps = deps;
    const { cacheDir, pins } = options;
    this.#diskCache = cacheDir === undefined ? undefined : new TrustedListDiskCache(cacheDir, pins, deps.telemetry.log);
  }

  /**
   * The loaded national trusted lists, including stale and closed ones. A new array instance is returned whenever a
   * list has changed.
   */
  get nationalLists(): readonly TrustedList[] {
    return this.#nationalLists;
  }

  /** True until the first refresh of the trusted lists has finished. */
  get loading(): boolean {
    return this.#firstRefreshPending;
  }

  /**
   * True once enough trusted lists are loaded to serve requests: either from the disk cache, or from every server
   * except the slow ones.
   */
  get readyToServe(): boolean {
    if (!this.#parserWorkerQueue.busy && performance.now() > this.#stopWaitingForSlowServersAt) {
      this.#stopWaitingForSlowServersAt = 0;
    }
    return !this.#firstRefreshPending || this.#stopWaitingForSlowServersAt === 0;
  }

  /**
   * True if neither the trusted list nor the EU list of trusted lists, which names its signers, is past its next update
   * plus the grace period.
   */
  isCurrent(list: TrustedList, at: number): boolean {
    const { graceDays } = this.#options;
    return (
      !!this.#lotl &&
      at <= getTrustedListUsableUntil(list, graceDays) &&
      at <= getTrustedListUsableUntil(this.#lotl.list, graceDays)
    );
  }

  /** Returns a report on the EU list of trusted lists, followed by a report on each national list. */
  getReports(at: number): TrustedListReport[] {
    return [[EU_TERRITORY, this.#lotlListAndError] as const, ...this.#stateByTerritory].map(([territory, state]) =>
      buildTrustedListReport(territory, state, !!state.list && this.isCurrent(state.list, at)),
    );
  }

  /** Loads the trusted lists from the disk cache. */
  async restore(): Promise<void> {
    const lotl = await this.#diskCache?.readListOfLists();
    if (!lotl) return;
    await this.#applyListOfLists(lotl);
    if (this.#nationalLists.length === 0) return;
    this.#stopWaitingForSlowServersAt = 0;
    this.#deps.telemetry.metrics.trustedLists(this.getReports(this.#deps.now()));
  }

  /**
   * Refreshes all trusted lists or, with `behind`, only those that are outdated or failed last time. Each list takes
   * effect as soon as it arrives, so one unresponsive server does not delay other countries.
   */
  async refresh(which: 'all' | 'behind'): Promise<TrustedListRefreshResult> {
    const { directory, url } = this.#options;
    const { outbound, onProgress, telemetry, now } = this.#deps;
    const fetcher =
      directory === undefined ? createHttpTrustedListFetcher(url, outbound) : createFileTrustedListFetcher(directory);
    const isDue = (state: NationalListState | undefined): boolean =>
      which === 'all' || isListOutdatedOrFailed(state ?? {}, now());

    const previousLotl = this.#lotl;
    if (isDue(this.#lotlListAndError)) await this.#refreshListOfLists(fetcher);
    const duePointers = this.#selectNationalListPointers(this.#lotl).filter(
      ({ territory }) => this.#lotl?.list !== previousLotl?.list || isDue(this.#stateByTerritory.get(territory)),
    );
    let done = 0;
    onProgress?.(done, duePointers.length);
    const refreshAndReport = async (pointer: TrustedListPointer): Promise<void> => {
      await this.#refreshCountry(pointer, fetcher);
      this.#stopWaitingForSlowServersAt &&= performance.now() + SLOW_LIST_SERVER_STARTUP_WAIT_MS;
      onProgress?.((done += 1), duePointers.length);
    };
    // Local files are read one at a time, so that they do not all wait in memory for the parser. Only downloads can
    // hang and need to run in parallel.
    if (directory === undefined) await Promise.all(duePointers.map(refreshAndReport));
    else for (const pointer of duePointers) await refreshAndReport(pointer);
    await this.#parserWorkerQueue.stopWorker();
    this.#firstRefreshPending = false;
    if (!this.#closeController.signal.aborted) logAndRecordTrustedListReports(this.getReports(now()), telemetry);
    const states = [this.#lotlListAndError, ...this.#stateByTerritory.values()];
    const msUntilNextUpdates = states
      .map(({ list }) => (list?.nextUpdate ?? -Infinity) - now())
      .filter((ms) => ms >= 0);
    return {
      needsRetry: states.some((state) => isListOutdatedOrFailed(state, now())),
      nextUpdateInMs: Math.min(...msUntilNextUpdates),
    };
  }

  async close(): Promise<void> {
    this.#closeController.abort();
    await this.#parserWorkerQueue.stopWorker();
  }

  get #lotlListAndError(): NationalListState {
    return { list: this.#lotl?.list, problem: this.#lotlError };
  }

  #selectNationalListPointers(lotl: VerifiedListOfLists | undefined): TrustedListPointer[] {
    const { countries } = this.#options;
    return (lotl?.list.pointers ?? [])
      .filter(({ territory }) => territory !== EU_TERRITORY && (countries?.includes(territory) ?? true))
      .filter((pointer, index, all) => all.findIndex(({ territory }) => territory === pointer.territory) === index)
      .sort((a, b) => (a.territory < b.territory ? -1 : 1));
  }

  async #applyListOfLists(lotl: VerifiedListOfLists): Promise<void> {
    const states: [string, NationalListState][] = [];
    for (const pointer of this.#selectNationalListPointers(lotl)) {
      const previous =
        this.#stateByTerritory.get(pointer.territory) ?? (await this.#diskCache?.readNationalList(pointer.territory));
      states.push([pointer.territory, dropListIfSignerNotInLotl(previous ?? {}, pointer)]);
    }
    this.#lotl = lotl;
    this.#stateByTerritory.clear();
    for (const [territory, state] of states) this.#stateByTerritory.set(territory, state);
    this.#rebuildNationalListArray();
  }

  #rebuildNationalListArray(): void {
    this.#nationalLists = [...this.#stateByTerritory.values()].flatMap(({ list }) => list ?? []);
  }

  async #refreshListOfLists(fetcher: TrustedListFetcher): Promise<void> {
    const previous = this.#lotl;
    try {
      const lotl = await fetchAndVerifyListOfLists(previous, {
        pins: this.#options.pins,
        fetcher,
        parseList: this.#parserWorkerQueue.run,
      });
      this.#lotlError = undefined;
      if (lotl.list === previous?.list && lotl.signerState === previous.signerState) return;
      await this.#applyListOfLists(lotl);
      await this.#diskCache?.writeListOfLists(lotl);
    } catch (error) {
      this.#lotlError = toListRefreshError(error);
    }
  }

  async #refreshCountry(pointer: TrustedListPointer, fetcher: TrustedListFetcher): Promise<void> {
    if (this.#closeController.signal.aborted) return;
    const previous = this.#stateByTerritory.get(pointer.territory) ?? {};
    const state = await refreshNationalList(previous, pointer, { fetcher, parseList: this.#parserWorkerQueue.run });
    this.#stateByTerritory.set(pointer.territory, state);
    if (state.list !== previous.list) this.#rebuildNationalListArray();
    if (state.list !== previous.list || state.unannouncedFile !== previous.unannouncedFile) {
      await this.#diskCache?.writeNationalList(pointer.territory, state);
    }
  }
}
