import { UPDATE_USAGE_SCRIPT, type UsageUpdate } from './usage-update.js';

/** Runs `BOOK` on some keys, and gives its answer for each. */
type RunScript = (script: string, keys: string[], values: number[]) => Promise<unknown>;

interface Batch {
  /** Its first booking is. A full Redis refuses a script at its first write or not at all. */
  forced: boolean;
  keys: string[];
  values: number[];
  results: Promise<unknown>;
  send(): void;
}

// Redis serves nobody else while a script runs.
const MAX_BATCH_SIZE = 64;

/** A login makes a dozen bookings, so those of one turn of the event loop share a command. They keep their order. */
export class UsageUpdateBatcher {
  readonly #runScript: RunScript;
  readonly #maxBatchSize: number;
  #currentBatch: Batch | undefined;

  /** In a Cluster the keys of one script have to share a slot, so there each booking goes `alone`. */
  constructor(runScript: RunScript, alone: boolean) {
    this.#runScript = runScript;
    this.#maxBatchSize = alone ? 1 : MAX_BATCH_SIZE;
  }

  /** It is sent by the next call of `flush`, if not before. */
  async add(key: string, { amount, due, now, limit, force = false }: UsageUpdate): Promise<boolean> {
    if (force && !this.#currentBatch?.forced) this.flush();
    const batch = (this.#currentBatch ??= this.#createBatch(force));
    const place = batch.keys.push(key) - 1;
    batch.values.push(amount, due, now, limit, Number(force));
    if (batch.keys.length === this.#maxBatchSize) this.flush();
    return ((await batch.results) as number[])[place] === 1;
  }

  flush(): void {
    this.#currentBatch?.send();
    this.#currentBatch = undefined;
  }

  #createBatch(forced: boolean): Batch {
    const [keys, values]: [string[], number[]] = [[], []];
    let send = (): void => undefined;
    const results = new Promise(
      (resolve) => (send = () => resolve(this.#runScript(UPDATE_USAGE_SCRIPT, keys, values))),
    );
    return { forced, keys, values, results, send };
  }
}
