// Formats the result of the `receipt` command as text for a terminal.
import type { Approval } from '../approval/details.js';
import { sanitizeApprovalForDisplay } from '../approval/sanitize.js';
import type { ReceiptVerdict, ValidReceipt } from '../receipt/verdict.js';
import { checkResultToTableRow, formatTerminalReport, formatTerminalSection, formatTerminalTable } from './layout.js';
import {
  formatDelegationChainTable,
  formatHolderNameAndId,
  formatNameAndId,
  formatRefusedVerdictLines,
} from './verify-text.js';

export const RECEIPT_DISCLAIMER =
  "A receipt is evidence that the holder's key was used, not a qualified electronic signature. It says nothing of whether the mandate holds today.";

function formatApprovalLines(approval: Approval): string[] {
  const { title, fields = [], documents = [] } = sanitizeApprovalForDisplay(approval);
  const rows = [
    ...fields.flatMap(({ label, value }) => value.split(/\r?\n/).map((line, at) => [at === 0 ? label : '', line])),
    ...documents.map(({ name, sha256 }) => [name, `SHA-256 ${sha256.toLowerCase()}`]),
  ];
  return formatTerminalSection('Approved', [title, ...formatTerminalTable(rows)]);
}

function formatValidReceiptLines(receipt: ValidReceipt): string[] {
  const { mandate, at, time, client, gateway, authorization_details: details } = receipt;
  const { name, id } = mandate.organization;
  const timeSource =
    time.vouchedBy === 'gateway'
      ? 'only the gateway'
      : `the gateway; and ${time.authority}, for its existence by ${time.stampedAt}`;
  return [
    `VALID: ${details ? 'an approval' : 'a login'} for ${formatNameAndId(name, id)}`,
    ...formatTerminalSection(
      'The act',
      formatTerminalTable([
        ['By', formatHolderNameAndId(mandate)],
        ['At', at],
        ['Time vouched by', timeSource],
        ['App', formatNameAndId(client.name, client.id)],
        ['Gateway', gateway.issuer],
        ['Sealed by', gateway.sealedBy],
      ]),
    ),
    ...(details ?? []).flatMap(formatApprovalLines),
    ...formatTerminalSection('Chain of authority', formatDelegationChainTable(mandate)),
    ...formatTerminalSection('Checks', formatTerminalTable(receipt.checks.map(checkResultToTableRow))),
  ];
}

export const formatReceiptReport = (verdict: ReceiptVerdict, notes: string[]): string =>
  formatTerminalReport(verdict.valid ? formatValidReceiptLines(verdict) : formatRefusedVerdictLines(verdict), notes);
