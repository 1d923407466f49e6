import { BOOK, type Booking } from './usage-update.js';

/** Runs `BOOK` on some keys, and gives its answer for each. */
type Run = (script: string, keys: string[], values: number[]) => Promise<unknown>;

interface Batch {
  /** Its first booking is. A full Redis refuses a script at its first write or not at all. */
  forced: boolean;
  keys: string[];
  values: number[];
  answers: Promise<unknown>;
  send(): void;
}

// Redis serves nobody else while a script runs.
const MOST_IN_BATCH = 64;

/** A login makes a dozen bookings, so those of one turn of the event loop share a command. They keep their order. */
export class Bookings {
  readonly #run: Run;
  readonly #most: number;
  #open: Batch | undefined;

  /** In a Cluster the keys of one script have to share a slot, so there each booking goes `alone`. */
  constructor(run: Run, alone: boolean) {
    this.#run = run;
    this.#most = alone ? 1 : MOST_IN_BATCH;
  }

  /** It is sent by the next call of `flush`, if not before. */
  async add(key: string, { amount, due, now, limit, force = false }: Booking): Promise<boolean> {
    if (force && !this.#open?.forced) this.flush();
    const batch = (this.#open ??= this.#begin(force));
    const place = batch.keys.push(key) - 1;
    batch.values.push(amount, due, now, limit, Number(force));
    if (batch.keys.length === this.#most) this.flush();
    return ((await batch.answers) as number[])[place] === 1;
  }

  flush(): void {
    this.#open?.send();
    this.#open = undefined;
  }

  #begin(forced: boolean): Batch {
    const [keys, values]: [string[], number[]] = [[], []];
    let send = (): void => undefined;
    const answers = new Promise((resolve) => (send = () => resolve(this.#run(BOOK, keys, values))));
    return { forced, keys, values, answers, send };
  }
}
