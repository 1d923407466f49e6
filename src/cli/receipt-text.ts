// Formats the result of the `receipt` command as text for a terminal.
import type { Approval } from '../approval/details.js';
import { sanitizeApprovalForDisplay } from '../approval/sanitize.js';
import type { ReceiptVerdict, ValidReceipt } from '../receipt/verdict.js';
import { toCheckRow, formatReport, formatSection, formatTable } from './layout.js';
import { formatAuthorityChain, formatHolder, formatNameAndId, formatRefusal } from './verify-text.js';

export const RECEIPT_DISCLAIMER =
  "A receipt is evidence that the holder's key was used, not a qualified electronic signature. It says nothing of whether the mandate holds today.";

function formatApproval(approval: Approval): string[] {
  const { title, fields = [], documents = [] } = sanitizeApprovalForDisplay(approval);
  const rows = [
    ...fields.flatMap(({ label, value }) => value.split(/\r?\n/).map((line, at) => [at === 0 ? label : '', line])),
    ...documents.map(({ name, sha256 }) => [name, `SHA-256 ${sha256.toLowerCase()}`]),
  ];
  return formatSection('Approved', [title, ...formatTable(rows)]);
}

function formatValidReceipt(receipt: ValidReceipt): string[] {
  const { mandate, at, time, client, gateway, authorization_details: details } = receipt;
  const { name, id } = mandate.organization;
  const timeSource =
    time.vouchedBy === 'gateway'
      ? 'only the gateway'
      : `the gateway; and ${time.authority}, for its existence by ${time.stampedAt}`;
  return [
    `VALID: ${details ? 'an approval' : 'a login'} for ${formatNameAndId(name, id)}`,
    ...formatSection(
      'The act',
      formatTable([
        ['By', formatHolder(mandate)],
        ['At', at],
        ['Time vouched by', timeSource],
        ['App', formatNameAndId(client.name, client.id)],
        ['Gateway', gateway.issuer],
        ['Sealed by', gateway.sealedBy],
      ]),
    ),
    ...(details ?? []).flatMap(formatApproval),
    ...formatSection('Chain of authority', formatAuthorityChain(mandate)),
    ...formatSection('Checks', formatTable(receipt.checks.map(toCheckRow))),
  ];
}

export const describeReceipt = (verdict: ReceiptVerdict, notes: string[]): string =>
  formatReport(verdict.valid ? formatValidReceipt(verdict) : formatRefusal(verdict), notes);
