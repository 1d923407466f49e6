import { DAY_MS } from '../../common/clock.js';
import { isTransient } from '../../common/errors.js';
import { getErrorMessage, toPrintable } from '../../common/text.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { TrustedList } from './model.js';

export type TrustedListHealth = 'ok' | 'stale' | 'refused' | 'closed' | 'missing';

export interface ListRefreshError {
  kind: 'missing' | 'refused';
  detail: string;
}

/** The state of one trusted list, with statistics of the loaded copy. Times are milliseconds since the epoch. */
export interface TrustedListReport {
  territory: string;
  state: TrustedListHealth;
  sequence?: number;
  /** The number of qualified certificate issuers (CA/QC services) whose current status is granted. */
  granted: number;
  issuedAt?: number;
  nextUpdate?: number;
  unreadable?: number;
  /** The error from the last refresh. If `state` is still `ok`, the previous copy of the trusted list is in use. */
  problem?: string;
}

export const toListRefreshError = (error: unknown): ListRefreshError => ({
  kind: isTransient(error) ? 'missing' : 'refused',
  detail: toPrintable(getErrorMessage(error)),
});

/**
 * Returns the last time at which a trusted list may be used: its next update plus the grace period. A closed list is
 * never usable.
 */
export const getTrustedListUsableUntil = ({ nextUpdate }: TrustedList, graceDays: number): number =>
  nextUpdate === null ? -Infinity : nextUpdate + graceDays * DAY_MS;

export function buildTrustedListReport(
  territory: string,
  { list, problem }: { list?: TrustedList | undefined; problem?: ListRefreshError | undefined },
  isCurrent: boolean,
): TrustedListReport {
  const problemField = problem && { problem: problem.detail };
  if (!list) return { territory, state: problem?.kind ?? 'missing', granted: 0, ...problemField };
  return {
    territory,
    sequence: list.sequence,
    state: list.nextUpdate === null ? 'closed' : isCurrent ? 'ok' : 'stale',
    granted: list.services.filter(({ entries }) => entries[0]?.status === 'granted').length,
    issuedAt: list.issuedAt,
    ...(list.nextUpdate !== null && { nextUpdate: list.nextUpdate }),
    unreadable: list.unreadable,
    ...problemField,
  };
}

/** Writes the state of the trusted lists after a refresh to the log and the metrics. */
export function logAndRecordTrustedListReports(reports: TrustedListReport[], { log, metrics }: Telemetry): void {
  metrics.trustedLists(reports);
  for (const { territory, state, sequence, problem, unreadable } of reports) {
    if (problem ?? state === 'stale') {
      log.warn({ territory, state, sequence, problem }, 'a trusted list is not up to date');
    }
    if (unreadable) log.warn({ territory, unreadable }, 'a trusted list has services that cannot be read');
  }
  const usable = reports.filter(({ state }) => state === 'ok');
  const granted = usable.reduce((sum, report) => sum + report.granted, 0);
  log[granted > 0 ? 'info' : 'error']({ lists: reports.length, ok: usable.length, granted }, 'trusted lists refreshed');
}
