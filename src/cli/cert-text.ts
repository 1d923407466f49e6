// Formats the result of the `cert` command as text for a terminal.
import type { Reason } from '../common/refusal.js';
import type { Check } from '../credential/verdict.js';
import type { CertificateSubjectIdentity, TrustLevel } from '../eidas/signer.js';
import { checkResultToTableRow, formatTerminalReport, formatTerminalSection, formatTerminalTable } from './layout.js';

export interface CertificateSummary extends CertificateSubjectIdentity, Omit<TrustLevel, 'source'> {
  representative: boolean;
  /** True if the gateway accepts the certificate as the eIDAS seal of the organisation that the certificate names. */
  seal: boolean;
  subject: string;
  issuer: string;
  notBefore: string;
  notAfter: string;
  fingerprint: string;
  source: TrustLevel['source'] | undefined;
  service: string | undefined;
}

export type CertificateVerdict = { checks: Check[]; certificate?: CertificateSummary } & (
  { valid: true; expiresAt: string } | { valid: false; reason: Reason; message: string; fix: string | undefined }
);

function describeCertificateSubjectKind({
  representative,
  website,
  person,
  personMark,
  purpose,
}: CertificateSummary): string {
  if (purpose) return `a service for ${purpose}, which grants no mandate`;
  if (representative) return 'a legal representative';
  if (personMark && !website) return `a natural person, since it has ${personMark}`;
  return website ? 'a website' : person ? 'a natural person' : 'an organisation';
}

function describeQualifiedStatus({ qualified, qscd, source }: CertificateSummary): string {
  if (qualified) return qscd ? 'yes, on a qualified device (QSCD)' : 'yes, but not on a qualified device (QSCD)';
  return source === 'eu-list' ? 'no' : 'no trusted list says so';
}

const toCertificateTableRows = (certificate: CertificateSummary): string[][] => [
  ['Subject', certificate.subject],
  ['Issuer', certificate.issuer],
  ['Organisation', certificate.organizationIdentifier ?? 'none named'],
  ['Bearer', describeCertificateSubjectKind(certificate)],
  ['Company seal', certificate.seal ? 'yes' : 'no'],
  ['Type', certificate.type ?? 'not stated, or more than one'],
  ['Qualified', describeQualifiedStatus(certificate)],
  ['Validity', `${certificate.notBefore} to ${certificate.notAfter}`],
  ['SHA-256', certificate.fingerprint],
];

export function formatCertificateReport(verdict: CertificateVerdict): string {
  return formatTerminalReport([
    verdict.valid ? `VALID as a signer until ${verdict.expiresAt}` : `REFUSED: ${verdict.reason}`,
    ...formatTerminalSection('Checks', formatTerminalTable(verdict.checks.map(checkResultToTableRow))),
    ...(verdict.certificate
      ? formatTerminalSection('Certificate', formatTerminalTable(toCertificateTableRows(verdict.certificate)))
      : []),
    ...(!verdict.valid && verdict.fix ? formatTerminalSection('What to do', [verdict.fix]) : []),
  ]);
}
