// Formats sections and tables for terminal output.
import { toPrintable } from '../common/text.js';
import type { Check } from '../credential/verdict.js';

export const formatTerminalSection = (title: string, lines: string[]): string[] => [
  '',
  title,
  ...lines.map((line) => `  ${line}`),
];

export function formatTerminalTable(rows: string[][]): string[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, cell.length);
  }
  return rows.map((row) =>
    row.map((cell, column) => (column < row.length - 1 ? cell.padEnd(widths[column] ?? 0) : cell)).join('  '),
  );
}

export const checkResultToTableRow = ({ name, result, detail }: Check): string[] => [
  result === 'failed' ? 'FAILED' : result,
  name,
  detail,
];

/**
 * Joins a report's lines and neutralises control characters. Names in the report come from untrusted credentials and
 * certificates, and a terminal would execute escape sequences in those names.
 */
export const formatTerminalReport = (lines: string[], notes: string[] = []): string =>
  [...lines, ...(notes.length > 0 ? formatTerminalSection('Notes', notes) : [])].map(toPrintable).join('\n');
