// The verdict on a certificate, for a person to read.
import type { Reason } from '../common/refusal.js';
import type { Check } from '../credential/verdict.js';
import type { CertificateIdentity, TrustLevel } from '../eidas/signer.js';
import { checkRow, report, section, table } from './layout.js';

export interface CertificateFacts extends CertificateIdentity, Omit<TrustLevel, 'source'> {
  representative: boolean;
  /** Whether it has the standing of its organisation's seal. */
  seal: boolean;
  subject: string;
  issuer: string;
  notBefore: string;
  notAfter: string;
  fingerprint: string;
  source: TrustLevel['source'] | undefined;
  service: string | undefined;
}

export type CertificateVerdict = { checks: Check[]; certificate?: CertificateFacts } & (
  { valid: true; expiresAt: string } | { valid: false; reason: Reason; message: string; fix: string | undefined }
);

function bearerOf({ representative, website, person, personMark, purpose }: CertificateFacts): string {
  if (purpose) return `a service for ${purpose}, which grants no mandate`;
  if (representative) return 'a legal representative';
  if (personMark && !website) return `a natural person, since it has ${personMark}`;
  return website ? 'a website' : person ? 'a natural person' : 'an organisation';
}

function levelOf({ qualified, qscd, source }: CertificateFacts): string {
  if (qualified) return qscd ? 'yes, on a qualified device (QSCD)' : 'yes, but not on a qualified device (QSCD)';
  return source === 'eu-list' ? 'no' : 'no trusted list says so';
}

const rowsOf = (facts: CertificateFacts): string[][] => [
  ['Subject', facts.subject],
  ['Issuer', facts.issuer],
  ['Organisation', facts.organizationIdentifier ?? 'none named'],
  ['Bearer', bearerOf(facts)],
  ['Company seal', facts.seal ? 'yes' : 'no'],
  ['Type', facts.type ?? 'not stated, or more than one'],
  ['Qualified', levelOf(facts)],
  ['Validity', `${facts.notBefore} to ${facts.notAfter}`],
  ['SHA-256', facts.fingerprint],
];

export function describeCertificate(verdict: CertificateVerdict): string {
  return report([
    verdict.valid ? `VALID as a signer until ${verdict.expiresAt}` : `REFUSED: ${verdict.reason}`,
    ...section('Checks', table(verdict.checks.map(checkRow))),
    ...(verdict.certificate ? section('Certificate', table(rowsOf(verdict.certificate))) : []),
    ...(!verdict.valid && verdict.fix ? section('What to do', [verdict.fix]) : []),
  ]);
}
