import { once } from 'node:events';
import { Worker, type ResourceLimits } from 'node:worker_threads';
import { getErrorMessage } from './text.js';

export type WorkerResult<T> = { value: T } | { fault: string };

export interface WorkerQueueOptions {
  /** The worker's script under dist/, since a worker cannot run TypeScript. */
  script: string;
  heap: ResourceLimits;
  timeoutMs: number;
  closeSignal?: AbortSignal;
}

/** For the worker's script: the outcome of one job, in the form that `OffThread` expects. */
export function toWorkerResult<T>(work: () => T): WorkerResult<T> {
  try {
    return { value: work() };
  } catch (error) {
    return { fault: getErrorMessage(error) };
  }
}

/** Reads documents one at a time in a worker thread, which exists only from the first `read` to the next `rest`. */
export class WorkerQueue<Job, Value> {
  readonly #options: WorkerQueueOptions;
  #worker: Worker | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #pendingJobs = 0;

  constructor(options: WorkerQueueOptions) {
    this.#options = options;
  }

  get busy(): boolean {
    return this.#pendingJobs > 0;
  }

  readonly run = (job: Job): Promise<Value> => {
    this.#pendingJobs += 1;
    const value = this.#queue.then(() => this.#runInWorker(job)).finally(() => (this.#pendingJobs -= 1));
    this.#queue = value.catch(() => undefined);
    return value;
  };

  /** Gives the worker's memory back. */
  async stopWorker(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #runInWorker(job: Job): Promise<Value> {
    const { script, heap, timeoutMs, closeSignal } = this.#options;
    closeSignal?.throwIfAborted();
    const file = new URL(`../../dist/${script}`, import.meta.url);
    // An error is reported by the read that it interrupts; the listener keeps a late one from ending the process.
    this.#worker ??= new Worker(file, { resourceLimits: heap, execArgv: [] }).on('error', () => undefined);
    const giveUp = new AbortController();
    const abort = (): void => giveUp.abort();
    const timer = setTimeout(abort, timeoutMs);
    closeSignal?.addEventListener('abort', abort);
    let answer: WorkerResult<Value>;
    try {
      this.#worker.postMessage(job);
      [answer] = (await once(this.#worker, 'message', { signal: giveUp.signal })) as [WorkerResult<Value>];
    } catch (cause) {
      await this.stopWorker();
      const why = giveUp.signal.aborted ? 'it took too long' : getErrorMessage(cause);
      throw new Error(`it could not be parsed: ${why}`, { cause });
    } finally {
      clearTimeout(timer);
      closeSignal?.removeEventListener('abort', abort);
    }
    if ('fault' in answer) throw new Error(answer.fault);
    return answer.value;
  }
}
