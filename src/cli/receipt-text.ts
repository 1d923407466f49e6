// A checked receipt for a person to read.
import type { Approval } from '../approval/details.js';
import { legible } from '../approval/sanitize.js';
import type { ReceiptVerdict, ValidReceipt } from '../receipt/verdict.js';
import { checkRow, report, section, table } from './layout.js';
import { authorityOf, holderOf, named, refusalOf } from './verify-text.js';

export const WORTH =
  "A receipt is evidence that the holder's key was used, not a qualified electronic signature. It says nothing of whether the mandate holds today.";

function approvalOf(approval: Approval): string[] {
  const { title, fields = [], documents = [] } = legible(approval);
  const rows = [
    ...fields.flatMap(({ label, value }) => value.split(/\r?\n/).map((line, at) => [at === 0 ? label : '', line])),
    ...documents.map(({ name, sha256 }) => [name, `SHA-256 ${sha256.toLowerCase()}`]),
  ];
  return section('Approved', [title, ...table(rows)]);
}

function linesOf(receipt: ValidReceipt): string[] {
  const { mandate, at, time, client, gateway, authorization_details: details } = receipt;
  const { name, id } = mandate.organization;
  const voucher =
    time.vouchedBy === 'gateway'
      ? 'only the gateway'
      : `the gateway; and ${time.authority}, for its existence by ${time.stampedAt}`;
  return [
    `VALID: ${details ? 'an approval' : 'a login'} for ${named(name, id)}`,
    ...section(
      'The act',
      table([
        ['By', holderOf(mandate)],
        ['At', at],
        ['Time vouched by', voucher],
        ['App', named(client.name, client.id)],
        ['Gateway', gateway.issuer],
        ['Sealed by', gateway.sealedBy],
      ]),
    ),
    ...(details ?? []).flatMap(approvalOf),
    ...section('Chain of authority', authorityOf(mandate)),
    ...section('Checks', table(receipt.checks.map(checkRow))),
  ];
}

export const describeReceipt = (verdict: ReceiptVerdict, notes: string[]): string =>
  report(verdict.valid ? linesOf(verdict) : refusalOf(verdict), notes);
