import { setImmediate } from 'node:timers/promises';

/**
 * For a step of work that many may ask for at the same moment. The function lets only so many go in each turn of the event
 * loop, in the order in which they came, so that other requests are served in between. Without a crowd, nobody waits.
 */
export function perTickLimiter(steps: number): () => Promise<void> {
  const waiting: (() => void)[] = [];
  let taken = 0;

  async function endTurn(): Promise<void> {
    await setImmediate();
    taken = 0;
    for (const go of waiting.splice(0, steps)) take(go);
  }

  function take(go: () => void): void {
    if (taken++ === 0) void endTurn();
    go();
  }

  return () => new Promise((go) => (taken < steps ? take(go) : waiting.push(go)));
}
