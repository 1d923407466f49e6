// The `cert` command, which explains whether a certificate may sign credentials.
import { isoTime } from '../common/clock.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { refusalOrRethrow, Refusal } from '../common/refusal.js';
import { getErrorMessage } from '../common/text.js';
import type { Check } from '../credential/verdict.js';
import { getCertificateIdentity } from '../eidas/certificate-identity.js';
import { getPathCertificateNames, type ChainDiagnostics } from '../eidas/chain-validator.js';
import {
  getClaimedCertificateTypes,
  getCertificateProfile,
  getSoleCertificateType,
} from '../eidas/certificate-profile.js';
import { describeTrustedPath } from '../eidas/signer.js';
import { isSealCertificate, isLegalRepresentative } from '../mandate/signer-standing.js';
import { REISSUE_CERTIFICATE_ADVICE, type Certificate } from '../pki/certificate.js';
import { readCertificates } from '../pki/files.js';
import { describeUnacceptableKey } from '../pki/signature.js';
import { formatCertificateReport, type CertificateSummary, type CertificateVerdict } from './cert-text.js';
import { EXIT_CODES, type SharedTrustCliOptions } from './command.js';
import { readFileOrStdin } from './input.js';
import { loadCliTrustContext, type CliTrustContext } from './trust-context.js';

const MAX_CERTIFICATE_FILE_BYTES = 2 * 1024 * 1024;
const ACCEPTED_SIGNING_CURVES = ['prime256v1', 'secp384r1', 'secp521r1'];

function parseCertificateChainFile(bytes: Buffer): [Certificate, ...Certificate[]] {
  if (bytes.length > MAX_CERTIFICATE_FILE_BYTES) {
    throw new Refusal('too_large', `The file is over ${MAX_CERTIFICATE_FILE_BYTES / 1024} KB.`);
  }
  let chain;
  try {
    chain = readCertificates(bytes);
  } catch (cause) {
    throw new Refusal('malformed', `The file cannot be read: ${getErrorMessage(cause)}.`, {
      fix: "Give the signer's certificate, then any CAs, as PEM or DER.",
      cause,
    });
  }
  if (chain.length > INPUT_LIMITS.certificatesInChain) {
    throw new Refusal('too_large', `The chain has more than ${INPUT_LIMITS.certificatesInChain} certificates.`);
  }
  if (chain.some(({ der }) => der.length > INPUT_LIMITS.certificateBytes)) {
    throw new Refusal('too_large', `A certificate is larger than ${INPUT_LIMITS.certificateBytes} bytes.`);
  }
  return chain as [Certificate, ...Certificate[]];
}

/**
 * Returns a refusal if the certificate's key type or size cannot sign a credential. During a login, the credential's
 * signature check detects the same problem.
 */
function findUnsupportedKeyRefusal({ publicKey, label }: Certificate): Refusal | undefined {
  const curve = publicKey.asymmetricKeyDetails?.namedCurve;
  const keyIssue =
    curve && !ACCEPTED_SIGNING_CURVES.includes(curve) ? `a key on curve ${curve}` : describeUnacceptableKey(publicKey);
  if (!keyIssue) return undefined;
  return new Refusal('unsupported', `Certificate ${label} has ${keyIssue}, which cannot sign a credential.`, {
    fix: REISSUE_CERTIFICATE_ADVICE,
  });
}

function summarizeCertificate(
  signer: Certificate,
  { trustedPath }: ChainDiagnostics,
  representationPolicies: string[],
): CertificateSummary {
  const profile = getCertificateProfile(signer);
  const identity = getCertificateIdentity(profile, trustedPath?.listedAs);
  return {
    qualified: trustedPath?.level.qualified ?? false,
    type: trustedPath ? trustedPath.level.type : getSoleCertificateType(getClaimedCertificateTypes(profile)),
    qscd: trustedPath?.level.qscd ?? false,
    representative: isLegalRepresentative(identity, { representationPolicies }),
    seal: identity.organizationIdentifier !== undefined && isSealCertificate(identity, { representationPolicies }),
    ...identity,
    subject: signer.subject.toString(),
    issuer: signer.issuer.toString(),
    notBefore: isoTime(signer.notBefore),
    notAfter: isoTime(signer.notAfter),
    fingerprint: signer.fingerprint,
    source: trustedPath?.level.source,
    territory: trustedPath?.level.territory,
    service: trustedPath?.service,
  };
}

/** Lists the chain validation steps that ran, in order. `refusal` is the error that stopped the validation, if any. */
function listChainValidationChecks(
  { trustedPath, maySign, revocation }: ChainDiagnostics,
  refusal: Refusal | undefined,
): Check[] {
  const checks: Check[] = [];
  const failAt = (name: string): Check[] => [...checks, { name, result: 'failed', detail: refusal?.message ?? '' }];
  if (!trustedPath) return failAt('path');
  const { path, level, service } = trustedPath;
  checks.push({ name: 'path', result: 'passed', detail: describeTrustedPath(getPathCertificateNames(path), level) });
  if (!maySign) return failAt('key-usage');
  checks.push({ name: 'key-usage', result: 'passed', detail: 'Its key may sign.' });
  if (!revocation) return failAt('revocation');
  checks.push({ name: 'revocation', ...revocation });
  if (refusal) return failAt('qualification');
  const qualification: Omit<Check, 'name'> =
    level.source === 'anchor'
      ? { result: 'skipped', detail: 'Under a pinned anchor an advanced certificate is enough.' }
      : { result: 'passed', detail: `Qualified for ${level.type}s, under the service ${JSON.stringify(service)}.` };
  return [...checks, { name: 'qualification', ...qualification }];
}

function warnIfSignerIsNotFirst([first, ...others]: [Certificate, ...Certificate[]]): Check[] {
  const issuedByFirst = others.find(
    (other) => other.issuer.comparisonKey === first.subject.comparisonKey && !other.selfIssued,
  );
  if (!issuedByFirst) return [];
  const detail = `The first certificate is the one judged, but it is the issuer of ${issuedByFirst.label}. Put the signer first.`;
  return [{ name: 'order', result: 'warning', detail }];
}

function toRefusedCertificateVerdict({ reason, message, fix }: Refusal, checks: Check[]): CertificateVerdict {
  return { valid: false, reason, message, fix, checks };
}

async function validateSignerCertificateFile(
  bytes: Buffer,
  { signers, now, trust }: CliTrustContext,
): Promise<CertificateVerdict> {
  const chain = parseCertificateChainFile(bytes);
  const [signer] = chain;
  const diagnostics: ChainDiagnostics = {};
  const keyRefusal = findUnsupportedKeyRefusal(signer);
  const outcome = await signers.validateWithDiagnostics(chain, now(), diagnostics).catch(refusalOrRethrow);
  const certificate = summarizeCertificate(signer, diagnostics, trust.representationPolicies);

  if (keyRefusal) {
    return {
      ...toRefusedCertificateVerdict(keyRefusal, [{ name: 'key', result: 'failed', detail: keyRefusal.message }]),
      certificate,
    };
  }
  const keyCheck: Check = { name: 'key', result: 'passed', detail: 'Its key is of a kind and size that is accepted.' };
  if (outcome instanceof Refusal) {
    return {
      ...toRefusedCertificateVerdict(outcome, [
        ...warnIfSignerIsNotFirst(chain),
        keyCheck,
        ...listChainValidationChecks(diagnostics, outcome),
      ]),
      certificate,
    };
  }
  return {
    valid: true,
    checks: [keyCheck, ...listChainValidationChecks(diagnostics, undefined)],
    certificate,
    expiresAt: isoTime(outcome.expiresAt),
  };
}

export async function run(file: string, options: SharedTrustCliOptions): Promise<number> {
  const bytes = await readFileOrStdin(file, MAX_CERTIFICATE_FILE_BYTES);
  const verdict = await validateSignerCertificateFile(bytes, await loadCliTrustContext(options)).catch(
    (error: unknown) =>
      toRefusedCertificateVerdict(refusalOrRethrow(error), [
        { name: 'input', result: 'failed', detail: getErrorMessage(error) },
      ]),
  );
  process.stdout.write(`${options.json ? JSON.stringify(verdict, undefined, 2) : formatCertificateReport(verdict)}\n`);
  return verdict.valid ? EXIT_CODES.done : EXIT_CODES.refused;
}
