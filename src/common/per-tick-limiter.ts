import { setImmediate } from 'node:timers/promises';

/**
 * Returns a function that callers await before a CPU-heavy step. At most `maxPerTick` callers proceed in each event
 * loop iteration, in FIFO order, so that other requests are served in between. Below that limit, callers do not wait.
 */
export function createPerTickLimiter(maxPerTick: number): () => Promise<void> {
  const waiting: (() => void)[] = [];
  let admittedThisTick = 0;

  async function startNextTick(): Promise<void> {
    await setImmediate();
    admittedThisTick = 0;
    for (const resolve of waiting.splice(0, maxPerTick)) admit(resolve);
  }

  function admit(resolve: () => void): void {
    if (admittedThisTick++ === 0) void startNextTick();
    resolve();
  }

  return () => new Promise((resolve) => (admittedThisTick < maxPerTick ? admit(resolve) : waiting.push(resolve)));
}
