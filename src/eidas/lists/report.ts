import { DAY_MS } from '../../common/clock.js';
import { isTransient } from '../../common/errors.js';
import { getErrorMessage, toPrintable } from '../../common/text.js';
import type { Telemetry } from '../../telemetry/telemetry.js';
import type { TrustedList } from './model.js';

export type TrustedListState = 'ok' | 'stale' | 'refused' | 'closed' | 'missing';

export interface ListRefreshError {
  kind: 'missing' | 'refused';
  detail: string;
}

/** One list's state, and the figures of the copy that is held. Times are milliseconds since the epoch. */
export interface TrustedListReport {
  territory: string;
  state: TrustedListState;
  sequence?: number;
  /** CA/QC services whose current status is granted. */
  granted: number;
  issuedAt?: number;
  nextUpdate?: number;
  unreadable?: number;
  /** Why the last try gave no good copy. Beside a state of `ok`, the copy before it is in use. */
  problem?: string;
}

export const toListRefreshError = (error: unknown): ListRefreshError => ({
  kind: isTransient(error) ? 'missing' : 'refused',
  detail: toPrintable(getErrorMessage(error)),
});

/** The last moment at which a copy may be relied on. */
export const getUsableUntil = ({ nextUpdate }: TrustedList, graceDays: number): number =>
  nextUpdate === null ? -Infinity : nextUpdate + graceDays * DAY_MS;

export function buildTrustedListReport(
  territory: string,
  { list, problem }: { list?: TrustedList | undefined; problem?: ListRefreshError | undefined },
  current: boolean,
): TrustedListReport {
  const fault = problem && { problem: problem.detail };
  if (!list) return { territory, state: problem?.kind ?? 'missing', granted: 0, ...fault };
  return {
    territory,
    sequence: list.sequence,
    state: list.nextUpdate === null ? 'closed' : current ? 'ok' : 'stale',
    granted: list.services.filter(({ entries }) => entries[0]?.status === 'granted').length,
    issuedAt: list.issuedAt,
    ...(list.nextUpdate !== null && { nextUpdate: list.nextUpdate }),
    unreadable: list.unreadable,
    ...fault,
  };
}

/** Tells the log and the metrics how a refresh left the lists. */
export function logRefreshResults(reports: TrustedListReport[], { log, metrics }: Telemetry): void {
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
