// The `trust` command, which reports the state of the EU trusted lists and of the pinned trust anchors.
import { isoTime } from '../common/clock.js';
import { loadTrustConfig, parseTrustConfig } from '../config/load.js';
import type { TrustedListReport } from '../eidas/lists/report.js';
import type { Certificate } from '../pki/certificate.js';
import { EXIT_CODES, type SharedTrustCliOptions } from './command.js';
import { loadCliTrustContext } from './trust-context.js';

const TRUSTED_LIST_TABLE_HEADINGS = ['List', 'State', 'Sequence', 'Granted', 'Issued', 'Next update'];

const formatOptionalTime = (time: number | undefined): string | undefined =>
  time === undefined ? undefined : isoTime(time);
const formatDate = (time: number | undefined): string => formatOptionalTime(time)?.slice(0, 10) ?? '-';

function describeTrustedListProblems(
  { state, problem, nextUpdate = Infinity, unreadable, sequence }: TrustedListReport,
  at: number,
): string[] {
  const overdue = at > nextUpdate;
  return [
    problem && (sequence === undefined ? problem : `the last good copy is kept, since the last try failed: ${problem}`),
    state === 'stale' && `${overdue ? 'it' : 'the list of lists'} is past its next update`,
    state === 'ok' && overdue && 'it is past its next update, but within graceDays',
    state === 'closed' && 'it is no longer kept up, and vouches for nothing',
    unreadable && `${unreadable} of its services cannot be read in full`,
  ].filter((note) => typeof note === 'string');
}

function formatTrustedListsReport(lists: TrustedListReport[], at: number): string[] {
  if (lists.length === 0) return ['The EU trusted lists are off. Set trust.euLists to true to use them.'];
  const rows = lists.map(({ territory, state, sequence, granted, issuedAt, nextUpdate }, index) => [
    territory,
    state,
    String(sequence ?? '-'),
    index === 0 || sequence === undefined ? '-' : String(granted),
    formatDate(issuedAt),
    formatDate(nextUpdate),
  ]);
  const table = [TRUSTED_LIST_TABLE_HEADINGS, ...rows].map(
    ([list = '', state = '', sequence = '', granted = '', issued = '', next = '']) =>
      [list.padEnd(4), state.padEnd(7), sequence.padStart(8), granted.padStart(7), issued.padEnd(10), next].join('  '),
  );
  const notes = lists.flatMap((list) =>
    describeTrustedListProblems(list, at).map((note) => `${list.territory}: ${note}.`),
  );
  const [, ...national] = lists;
  const usable = national.filter(({ state }) => state === 'ok');
  const granted = usable.reduce((sum, list) => sum + list.granted, 0);
  const total = `${usable.length} of ${national.length} national lists count, with ${granted} granted CA/QC services.`;
  return [...table, '', ...notes, ...(notes.length > 0 ? [''] : []), national.length > 0 ? total : 'No list counts.'];
}

const formatTrustAnchorLine = ({ label, notAfter }: Certificate, at: number): string =>
  `Pinned anchor: ${label}, ${at > notAfter ? 'expired on' : 'valid until'} ${formatDate(notAfter)}`;

/**
 * Returns exit code 1 if the EU trusted lists are enabled but no national list is usable, or if the lists are disabled
 * and there is no trust anchor.
 */
export async function run(options: SharedTrustCliOptions): Promise<number> {
  const hasNoTrustOptions = options.config === undefined && options.anchor === undefined;
  const config = hasNoTrustOptions ? parseTrustConfig({ trust: { euLists: true } }) : loadTrustConfig(options.config);
  const { trust, now, signers } = await loadCliTrustContext(options, config);
  const lists = signers.getListReports();

  if (options.json) {
    const report = {
      lists: lists.map((list) => ({
        ...list,
        issuedAt: formatOptionalTime(list.issuedAt),
        nextUpdate: formatOptionalTime(list.nextUpdate),
      })),
      anchors: trust.anchors.map(({ name, fingerprint, notAfter }) => ({
        name,
        fingerprint,
        expiresAt: formatOptionalTime(notAfter),
      })),
    };
    process.stdout.write(`${JSON.stringify(report, undefined, 2)}\n`);
  } else {
    const lines = [
      ...formatTrustedListsReport(lists, now()),
      ...trust.anchors.map((anchor) => formatTrustAnchorLine(anchor, now())),
    ];
    process.stdout.write(`${lines.join('\n')}\n`);
  }
  const usable = trust.euLists ? lists.slice(1).some(({ state }) => state === 'ok') : trust.anchors.length > 0;
  return usable ? EXIT_CODES.done : EXIT_CODES.refused;
}
