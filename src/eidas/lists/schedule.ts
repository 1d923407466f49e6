import type { TrustedLists } from './trusted-lists.js';

const FIRST_RETRY_MS = 10_000;

/**
 * Restores the lists, refreshes them, and goes on doing so until `stop`. A list is also tried at its next update, and
 * while it is behind, after waits that double. `loaded` resolves at the end of the first refresh.
 */
export function startRefreshSchedule(
  lists: Pick<TrustedLists, 'restore' | 'refresh'>,
  refreshSeconds: number,
): { loaded: Promise<void>; stop(): void } {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;

  async function round(untilFullMs: number, retryMs: number): Promise<void> {
    if (stopped) return;
    const full = untilFullMs <= 0;
    const { needsRetry, nextUpdateInMs } = await lists.refresh(full ? 'all' : 'behind');
    if (stopped) return;
    // Replicas that started together should not keep asking together.
    const leftMs = full ? refreshSeconds * 1000 * (1 - Math.random() / 10) : untilFullMs;
    const soonMs = full ? FIRST_RETRY_MS : retryMs;
    const waitMs = Math.min(leftMs, needsRetry ? soonMs : Infinity, nextUpdateInMs + 1);
    timer = setTimeout(
      () => void round(leftMs - waitMs, waitMs === soonMs ? soonMs * 2 : FIRST_RETRY_MS),
      waitMs,
    ).unref();
  }

  return {
    loaded: lists.restore().then(() => round(0, FIRST_RETRY_MS)),
    stop() {
      stopped = true;
      clearTimeout(timer);
    },
  };
}
