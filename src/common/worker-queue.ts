import { once } from 'node:events';
import { Worker, type ResourceLimits } from 'node:worker_threads';
import { messageOf } from './text.js';

export type WorkerAnswer<T> = { value: T } | { fault: string };

export interface OffThreadOptions {
  /** The worker's script under dist/, since a worker cannot run TypeScript. */
  script: string;
  heap: ResourceLimits;
  timeoutMs: number;
  closed?: AbortSignal;
}

/** For the worker's script: the outcome of one job, in the form that `OffThread` expects. */
export function answerOf<T>(work: () => T): WorkerAnswer<T> {
  try {
    return { value: work() };
  } catch (error) {
    return { fault: messageOf(error) };
  }
}

/** Reads documents one at a time in a worker thread, which exists only from the first `read` to the next `rest`. */
export class OffThread<Job, Value> {
  readonly #options: OffThreadOptions;
  #worker: Worker | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(options: OffThreadOptions) {
    this.#options = options;
  }

  get busy(): boolean {
    return this.#waiting > 0;
  }

  readonly read = (job: Job): Promise<Value> => {
    this.#waiting += 1;
    const value = this.#queue.then(() => this.#ask(job)).finally(() => (this.#waiting -= 1));
    this.#queue = value.catch(() => undefined);
    return value;
  };

  /** Gives the worker's memory back. */
  async rest(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #ask(job: Job): Promise<Value> {
    const { script, heap, timeoutMs, closed } = this.#options;
    closed?.throwIfAborted();
    const file = new URL(`../../dist/${script}`, import.meta.url);
    // An error is reported by the read that it interrupts; the listener keeps a late one from ending the process.
    this.#worker ??= new Worker(file, { resourceLimits: heap, execArgv: [] }).on('error', () => undefined);
    const giveUp = new AbortController();
    const abort = (): void => giveUp.abort();
    const timer = setTimeout(abort, timeoutMs);
    closed?.addEventListener('abort', abort);
    let answer: WorkerAnswer<Value>;
    try {
      this.#worker.postMessage(job);
      [answer] = (await once(this.#worker, 'message', { signal: giveUp.signal })) as [WorkerAnswer<Value>];
    } catch (cause) {
      await this.rest();
      const why = giveUp.signal.aborted ? 'it took too long' : messageOf(cause);
      throw new Error(`it could not be parsed: ${why}`, { cause });
    } finally {
      clearTimeout(timer);
      closed?.removeEventListener('abort', abort);
    }
    if ('fault' in answer) throw new Error(answer.fault);
    return answer.value;
  }
}
