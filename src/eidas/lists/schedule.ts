import type { TrustedLists } from './trusted-lists.js';

const FIRST_LIST_RETRY_DELAY_MS = 10_000;

/**
 * Loads the trusted lists from the disk cache, then refreshes them periodically until `stop` is called. A list is also
 * refetched when its next update is due, and retried with exponential backoff while it is outdated or failing. `loaded`
 * resolves after the first refresh.
 */
export function startTrustedListRefresh(
  lists: Pick<TrustedLists, 'restore' | 'refresh'>,
  refreshSeconds: number,
): { loaded: Promise<void>; stop(): void } {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;

  async function refreshAndReschedule(fullRefreshInMs: number, retryMs: number): Promise<void> {
    if (stopped) return;
    const isFullRefresh = fullRefreshInMs <= 0;
    const { needsRetry, nextUpdateInMs } = await lists.refresh(isFullRefresh ? 'all' : 'behind');
    if (stopped) return;
    // Add jitter, so that replicas that started together do not all refresh at the same time.
    const nextFullRefreshMs = isFullRefresh ? refreshSeconds * 1000 * (1 - Math.random() / 10) : fullRefreshInMs;
    const nextRetryMs = isFullRefresh ? FIRST_LIST_RETRY_DELAY_MS : retryMs;
    const waitMs = Math.min(nextFullRefreshMs, needsRetry ? nextRetryMs : Infinity, nextUpdateInMs + 1);
    timer = setTimeout(
      () =>
        void refreshAndReschedule(
          nextFullRefreshMs - waitMs,
          waitMs === nextRetryMs ? nextRetryMs * 2 : FIRST_LIST_RETRY_DELAY_MS,
        ),
      waitMs,
    ).unref();
  }

  return {
    loaded: lists.restore().then(() => refreshAndReschedule(0, FIRST_LIST_RETRY_DELAY_MS)),
    stop() {
      stopped = true;
      clearTimeout(timer);
    },
  };
}
