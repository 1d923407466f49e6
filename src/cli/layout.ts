// Sections and tables for a terminal.
import { toPrintable } from '../common/text.js';
import type { Check } from '../credential/verdict.js';

export const formatSection = (title: string, lines: string[]): string[] => [
  '',
  title,
  ...lines.map((line) => `  ${line}`),
];

export function formatTable(rows: string[][]): string[] {
  const widths: number[] = [];
  for (const row of rows)
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  return rows.map((row) =>
    row.map((cell, column) => (column < row.length - 1 ? cell.padEnd(widths[column] ?? 0) : cell)).join('  '),
  );
}

export const toCheckRow = ({ name, result, detail }: Check): string[] => [
  result === 'failed' ? 'FAILED' : result,
  name,
  detail,
];

/** Names come from a credential or a certificate, and a terminal obeys the control characters in them. */
export const formatReport = (lines: string[], notes: string[] = []): string =>
  [...lines, ...(notes.length > 0 ? formatSection('Notes', notes) : [])].map(toPrintable).join('\n');
