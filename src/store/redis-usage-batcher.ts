import { UPDATE_USAGE_SCRIPT, type UsageCounterUpdate } from './usage-update.js';

/** Runs a Lua script in Redis, and resolves to the script's result for each key. */
type LuaScriptRunner = (script: string, keys: string[], values: number[]) => Promise<unknown>;

interface UsageUpdateBatch {
  /** True if the batch's first update is forced. A full Redis rejects a script only at the script's first write. */
  forced: boolean;
  keys: string[];
  values: number[];
  results: Promise<unknown>;
  send(): void;
}

// Batches are kept small, because Redis serves no other client while a script runs.
const MAX_USAGE_UPDATES_PER_BATCH = 64;

/**
 * Combines the usage counter updates of one event loop tick, in order, into one Redis call. A login makes about a
 * dozen.
 */
export class UsageUpdateBatcher {
  readonly #runScript: LuaScriptRunner;
  readonly #maxBatchSize: number;
  #currentBatch: UsageUpdateBatch | undefined;

  /**
   * Redis Cluster requires all keys of a script to be in one slot, so with `isCluster` every update is sent separately.
   */
  constructor(runScript: LuaScriptRunner, isCluster: boolean) {
    this.#runScript = runScript;
    this.#maxBatchSize = isCluster ? 1 : MAX_USAGE_UPDATES_PER_BATCH;
  }

  /** Queues a usage counter update, which is sent at the latest by the next call to `flush`. */
  async add(
    key: string,
    { amount, expiresAtSeconds, nowSeconds, limit, force = false }: UsageCounterUpdate,
  ): Promise<boolean> {
    if (force && !this.#currentBatch?.forced) this.flush();
    const batch = (this.#currentBatch ??= this.#createBatch(force));
    const index = batch.keys.push(key) - 1;
    batch.values.push(amount, expiresAtSeconds, nowSeconds, limit, Number(force));
    if (batch.keys.length === this.#maxBatchSize) this.flush();
    return ((await batch.results) as number[])[index] === 1;
  }

  flush(): void {
    this.#currentBatch?.send();
    this.#currentBatch = undefined;
  }

  #createBatch(forced: boolean): UsageUpdateBatch {
    const [keys, values]: [string[], number[]] = [[], []];
    let send = (): void => undefined;
    const results = new Promise(
      (resolve) => (send = () => resolve(this.#runScript(UPDATE_USAGE_SCRIPT, keys, values))),
    );
    return { forced, keys, values, results, send };
  }
}
