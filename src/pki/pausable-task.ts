import { setImmediate } from 'node:timers/promises';

/** A long computation written as a generator, which yields at each point where the computation may be paused. */
export type PausableTask<T> = Generator<void, T, void>;

export function runWithoutPausing<T>(steps: PausableTask<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Runs a task to completion, letting the event loop serve other requests between the task's steps. */
export async function runYieldingToEventLoop<T>(steps: PausableTask<T>): Promise<T> {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    await setImmediate();
  }
}
