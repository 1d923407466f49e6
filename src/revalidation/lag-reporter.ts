import type { Clock } from '../common/clock.js';
import type { Scheduler } from '../common/scheduler.js';
import type { Telemetry } from '../telemetry/telemetry.js';

const LAG_WARNING_INTERVAL_MS = 60_000;

/**
 * Returns a task that exports how late revalidation is running as a metric. The task also logs a warning, at most once a
 * minute, while the delay is longer than the interval at which status sources should be polled.
 */
export function createRevalidationLagReporter(
  { scheduler, telemetry, now }: { scheduler: Scheduler; telemetry: Telemetry; now: Clock },
  pollIntervalMs: number,
): () => void {
  let warnedAt = -Infinity;
  return () => {
    const { lagMs, group } = scheduler.measureLag();
    telemetry.metrics.setRevalidationLag(lagMs / 1000, pollIntervalMs / 1000);
    if (lagMs <= pollIntervalMs || now() - warnedAt < LAG_WARNING_INTERVAL_MS) return;
    warnedAt = now();
    telemetry.log.warn({ lagSeconds: lagMs / 1000, mostOverdue: group }, 'revalidation is running late');
  };
}
