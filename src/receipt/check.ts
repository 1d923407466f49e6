// Verifies a receipt by running the checks of docs/receipt-format.md in order. The first failure determines the
// refusal's reason.
import type { Approval } from '../approval/details.js';
import { Refusal, type Reason } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { CredentialTrustOptions } from '../credential/options.js';
import { CheckReport } from '../credential/check-report.js';
import type { Accepted, Refused } from '../credential/verdict.js';
import type { SignerTrustOptions } from '../eidas/options.js';
import type { SignerTrustWithLifecycle } from '../eidas/signer-trust.js';
import type { Certificate } from '../pki/certificate.js';
import { assertSignedByHolder, parsePresentation } from '../presentation/holder-proof.js';
import { detectPresentationFormat } from '../presentation/formats/index.js';
import { verifyAndParseReceipt } from './verify-signature.js';
import { checkMandateGrantsApprovalPowers } from './power.js';
import {
  checkReceiptProofAudience,
  checkReceiptTimeInRequestLifetime,
  checkReceiptProofNonce,
  checkReceiptRequestObject,
  checkReceiptTransactionData,
} from './holder-proof-checks.js';
import { verifyCredentialAtReceiptTime, type ReceiptCredentialCheckResult } from './reverify.js';
import { describeReceiptStatusEvidence } from './describe-evidence.js';
import { checkReceiptTimestamp } from './timestamp-check.js';
import { ReceiptError, type ReceiptVerdict, type ValidReceipt } from './verdict.js';

/** The trusted inputs for checking a receipt. All come from the caller, and none from the receipt itself. */
export interface ReceiptCheckContext {
  trust: CredentialTrustOptions & SignerTrustOptions;
  /** The certificate chain validator. It must already be started, so that its trusted lists are loaded. */
  signers: SignerTrustWithLifecycle;
  sealedBy: readonly string[];
  /**
   * Root certificates for time-stamp authorities. They are separate from `trust.anchors`, because a CA trusted for
   * company seals is not necessarily trusted for time-stamps.
   */
  timestampRoots: Certificate[];
  documents: readonly { name: string; sha256: string }[];
  /** The organisation that ran the gateway. If absent, the operator stated in the receipt is used, with a warning. */
  operator?: string | undefined;
}

/** A credential refusal that is already in the report's list of checks, and so must not be added again. */
class AlreadyReportedError extends ReceiptError {}

// Replacement advice for `…_unavailable` refusals. The credential verifier suggests retrying, which cannot help with a
// receipt's fixed evidence.
const RECEIPT_FIX_HINTS: Partial<Record<Reason, string>> = {
  revocation_unavailable:
    "Put a CRL from between the receipt's time and the certificate's end in trust.crls, or do without by trust.revocation: best-effort.",
  status_unavailable:
    'The receipt holds no list that proves the status. Where one is missing, trust.status: best-effort does without.',
};

function describeOperatorListRefusal({ reason, message }: Refused): string {
  if (reason === 'credential_revoked') {
    return `${message} That list has no dates, so find out whether it was put there before the receipt's time.`;
  }
  return reason === 'status_unavailable'
    ? 'Part of trust.revokedCredentials was not read. Checking a receipt reads its ids and files, and no address.'
    : `The credential cannot be looked up in trust.revokedCredentials. ${message}`;
}

function addCredentialChecksToReportOrThrow(
  report: CheckReport,
  { verdict, revokedLater, unprovenAudiences, operatorListVerdict }: ReceiptCredentialCheckResult,
): Accepted {
  // Drop the `participant` check, which was not run: a participant list shows only the present state, not the state at
  // the receipt's time.
  report.checks.push(...verdict.checks.filter(({ name }) => name !== 'participant'));
  if (!verdict.valid) {
    throw new AlreadyReportedError(verdict.reason, verdict.message, RECEIPT_FIX_HINTS[verdict.reason] ?? verdict.fix);
  }
  if (operatorListVerdict?.valid === false) {
    report.warn('own-list', describeOperatorListRefusal(operatorListVerdict));
  }
  for (const [{ label }, revokedAt] of revokedLater) {
    report.warn(
      'revoked-later',
      `Certificate ${label} was revoked at ${revokedAt}. The receipt's time is earlier; see who vouches for it.`,
    );
  }
  for (const name of unprovenAudiences) {
    report.warn(
      'other-name',
      `A credential is meant for ${quoteUntrustedValue(name)}. That this was another name of the gateway rests on the seal alone.`,
    );
  }
  return verdict;
}

/** Checks that each supplied file is one of the approved documents, and returns the files' SHA-256 digests. */
function matchFilesToApprovedDocuments(
  report: CheckReport,
  details: Approval[],
  files: ReceiptCheckContext['documents'],
): string[] {
  const approved = details.flatMap(({ documents = [] }) => documents);
  const digests = approved.map(({ sha256 }) => sha256.toLowerCase());
  const unapprovedFile = files.find(({ sha256 }) => !digests.includes(sha256));
  if (unapprovedFile) {
    const message = `The file ${quoteUntrustedValue(unapprovedFile.name)} is none of the documents that were approved: its SHA-256 is ${unapprovedFile.sha256}.`;
    throw new ReceiptError('document_mismatch', message, 'Give the very file that the app named, byte for byte.');
  }
  for (const [index, { name }] of approved.entries()) {
    const file = files.find(({ sha256 }) => sha256 === digests[index]);
    if (file) {
      report.end('passed', `The file ${quoteUntrustedValue(file.name)} is the approved ${quoteUntrustedValue(name)}.`);
    } else report.end('skipped', `No file was given to compare with ${quoteUntrustedValue(name)}.`);
  }
  return [...new Set(files.map(({ sha256 }) => sha256))];
}

async function runReceiptChecks(
  report: CheckReport,
  text: string | Uint8Array,
  context: ReceiptCheckContext,
): Promise<ValidReceipt> {
  const { receipt, payload } = verifyAndParseReceipt(report.begin('seal'), text, context.sealedBy);
  const details = receipt.authorization_details;

  report.begin('binding');
  const format = detectPresentationFormat(receipt.presentation);
  const { credential, proof } = parsePresentation(receipt.presentation, format);
  checkReceiptProofNonce(report, receipt, proof);
  const requestObject = checkReceiptRequestObject(report.begin('request'), receipt);
  checkReceiptProofAudience(report.begin('verifier'), receipt, requestObject, proof);
  const signedAsTransactionData = checkReceiptTransactionData(
    report.begin('shown'),
    receipt,
    requestObject,
    proof,
    format,
  );
  checkReceiptTimeInRequestLifetime(report.begin('moment'), receipt, proof);

  const timeTrust = { anchors: context.timestampRoots, crls: context.trust.crls };
  const time = await checkReceiptTimestamp(report.begin('timestamp'), receipt, payload, timeTrust);

  report.begin('source');
  const reverification = await verifyCredentialAtReceiptTime(
    receipt,
    { credential, clientId: requestObject.clientId },
    context,
  );
  const verdict = addCredentialChecksToReportOrThrow(report, reverification);
  const { mandate } = verdict;
  const sources = describeReceiptStatusEvidence(reverification, Date.parse(receipt.at));
  for (const { provedBy, detail } of sources) report.end(provedBy === 'source' ? 'passed' : 'warning', detail);

  report.begin('proof');
  if (mandate.format !== format) {
    throw new Refusal('malformed', `A ${mandate.format} credential is presented as ${format}.`);
  }
  assertSignedByHolder(proof, verdict, false);
  report.end('passed', `The proof is signed with the mandatee's key, ${mandate.mandatee.id}.`);
  if (details) {
    checkMandateGrantsApprovalPowers(report.begin('power'), mandate, details, {
      known: context.operator,
      stated: receipt.operator,
    });
  }
  const matchedDocuments = matchFilesToApprovedDocuments(report.begin('document'), details ?? [], context.documents);

  return {
    valid: true,
    at: receipt.at,
    time,
    gateway: { issuer: receipt.iss, sealedBy: receipt.sealed_by },
    client: { id: receipt.client_id, name: receipt.client_name },
    ...(details && { authorization_details: details, shownBy: signedAsTransactionData ? 'wallet' : 'page' }),
    matchedDocuments,
    mandate,
    sources,
    checks: report.checks,
  };
}

/** Verifies a receipt without network access. An invalid receipt yields a refused verdict, not an exception. */
export async function verifyReceipt(text: string | Uint8Array, context: ReceiptCheckContext): Promise<ReceiptVerdict> {
  const report = new CheckReport();
  try {
    return await runReceiptChecks(report, text, context);
  } catch (error) {
    if (!(error instanceof Refusal || error instanceof ReceiptError)) throw error;
    const { reason, message, fix } = error;
    if (!(error instanceof AlreadyReportedError)) report.end('failed', message);
    return { valid: false, reason, message, fix, checks: report.checks };
  }
}
