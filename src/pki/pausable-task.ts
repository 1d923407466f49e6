import { setImmediate } from 'node:timers/promises';

/** Long work that yields wherever it may be paused. */
export type PausableTask<T> = Generator<void, T, void>;

export function runWithoutPausing<T>(steps: PausableTask<T>): T {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** Lets the event loop serve requests between the steps. */
export async function runYieldingToEventLoop<T>(steps: PausableTask<T>): Promise<T> {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    await setImmediate();
  }
}
