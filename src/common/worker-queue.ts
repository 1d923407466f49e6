import { once } from 'node:events';
import { Worker, type ResourceLimits } from 'node:worker_threads';
import { getErrorMessage } from './text.js';

export type WorkerResult<T> = { value: T } | { fault: string };

export interface WorkerQueueOptions {
  /** The path of the worker's compiled script, relative to dist/, because a worker thread cannot run TypeScript. */
  script: string;
  heap: ResourceLimits;
  timeoutMs: number;
  closeSignal?: AbortSignal;
}

/**
 * Runs one job inside a worker script, and wraps the result or error in the message format that `WorkerQueue` expects.
 */
export function runAndWrapWorkerResult<T>(work: () => T): WorkerResult<T> {
  try {
    return { value: work() };
  } catch (error) {
    return { fault: getErrorMessage(error) };
  }
}

/**
 * Runs jobs one at a time in a worker thread. The thread is started by the first `run`, and lives until `stopWorker` is
 * called.
 */
export class WorkerQueue<Job, Value> {
  readonly #options: WorkerQueueOptions;
  #worker: Worker | undefined;
  #lastQueuedJob: Promise<unknown> = Promise.resolve();
  #pendingJobCount = 0;

  constructor(options: WorkerQueueOptions) {
    this.#options = options;
  }

  get busy(): boolean {
    return this.#pendingJobCount > 0;
  }

  readonly run = (job: Job): Promise<Value> => {
    this.#pendingJobCount += 1;
    const value = this.#lastQueuedJob.then(() => this.#runInWorker(job)).finally(() => (this.#pendingJobCount -= 1));
    this.#lastQueuedJob = value.catch(() => undefined);
    return value;
  };

  /** Terminates the worker thread to free its memory. The next job starts a new thread. */
  async stopWorker(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #runInWorker(job: Job): Promise<Value> {
    const { script, heap, timeoutMs, closeSignal } = this.#options;
    closeSignal?.throwIfAborted();
    const file = new URL(`../../dist/${script}`, import.meta.url);
    // A worker error is reported by the job that it interrupts. The empty listener stops an error between jobs from
    // crashing the process.
    this.#worker ??= new Worker(file, { resourceLimits: heap, execArgv: [] }).on('error', () => undefined);
    const abortController = new AbortController();
    const abort = (): void => abortController.abort();
    const timer = setTimeout(abort, timeoutMs);
    closeSignal?.addEventListener('abort', abort);
    let result: WorkerResult<Value>;
    try {
      this.#worker.postMessage(job);
      [result] = (await once(this.#worker, 'message', { signal: abortController.signal })) as [WorkerResult<Value>];
    } catch (cause) {
      await this.stopWorker();
      const causeText = abortController.signal.aborted ? 'it took too long' : getErrorMessage(cause);
      throw new Error(`it could not be parsed: ${causeText}`, { cause });
    } finally {
      clearTimeout(timer);
      closeSignal?.removeEventListener('abort', abort);
    }
    if ('fault' in result) throw new Error(result.fault);
    return result.value;
  }
}
