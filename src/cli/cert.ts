import { isoTime } from '../common/clock.js';
import { LIMITS } from '../common/limits.js';
import { asRefusal, Refusal } from '../common/refusal.js';
import { messageOf } from '../common/text.js';
import type { Check } from '../credential/verdict.js';
import { identityOf } from '../eidas/certificate-identity.js';
import { namesOn, type Findings } from '../eidas/chain-validator.js';
import { claimedTypes, profileOf, soleType } from '../eidas/certificate-profile.js';
import { describePath } from '../eidas/signer.js';
import { isSeal, represents } from '../mandate/signer-standing.js';
import { REISSUE, type Certificate } from '../pki/certificate.js';
import { readCertificates } from '../pki/files.js';
import { refusedKey } from '../pki/signature.js';
import { describeCertificate, type CertificateFacts, type CertificateVerdict } from './cert-text.js';
import { EXIT, type InspectOptions } from './command.js';
import { readInput } from './input.js';
import { inspect, type Inspection } from './trust-context.js';

const MOST_BYTES = 2 * 1024 * 1024;
const JOSE_CURVES = ['prime256v1', 'secp384r1', 'secp521r1'];

function chainIn(bytes: Buffer): [Certificate, ...Certificate[]] {
  if (bytes.length > MOST_BYTES) throw new Refusal('too_large', `The file is over ${MOST_BYTES / 1024} KB.`);
  let chain;
  try {
    chain = readCertificates(bytes);
  } catch (cause) {
    throw new Refusal('malformed', `The file cannot be read: ${messageOf(cause)}.`, {
      fix: "Give the signer's certificate, then any CAs, as PEM or DER.",
      cause,
    });
  }
  if (chain.length > LIMITS.certificatesInChain) {
    throw new Refusal('too_large', `The chain has more than ${LIMITS.certificatesInChain} certificates.`);
  }
  if (chain.some(({ der }) => der.length > LIMITS.certificateBytes)) {
    throw new Refusal('too_large', `A certificate is larger than ${LIMITS.certificateBytes} bytes.`);
  }
  return chain as [Certificate, ...Certificate[]];
}

/** A login finds this out from the credential's signature. */
function keyFault({ publicKey, label }: Certificate): Refusal | undefined {
  const curve = publicKey.asymmetricKeyDetails?.namedCurve;
  const fault = curve && !JOSE_CURVES.includes(curve) ? `a key on curve ${curve}` : refusedKey(publicKey);
  if (!fault) return undefined;
  return new Refusal('unsupported', `Certificate ${label} has ${fault}, which cannot sign a credential.`, {
    fix: REISSUE,
  });
}

function factsOf(signer: Certificate, { route }: Findings, representationPolicies: string[]): CertificateFacts {
  const profile = profileOf(signer);
  const identity = identityOf(profile, route?.listedAs);
  return {
    qualified: route?.level.qualified ?? false,
    type: route ? route.level.type : soleType(claimedTypes(profile)),
    qscd: route?.level.qscd ?? false,
    representative: represents(identity, { representationPolicies }),
    seal: identity.organizationIdentifier !== undefined && isSeal(identity, { representationPolicies }),
    ...identity,
    subject: signer.subject.toString(),
    issuer: signer.issuer.toString(),
    notBefore: isoTime(signer.notBefore),
    notAfter: isoTime(signer.notAfter),
    fingerprint: signer.fingerprint,
    source: route?.level.source,
    territory: route?.level.territory,
    service: route?.service,
  };
}

/** The checks that the judgement got through. `failed` ended it. */
function checksOf({ route, maySign, revocation }: Findings, failed: Refusal | undefined): Check[] {
  const checks: Check[] = [];
  const endAt = (name: string): Check[] => [...checks, { name, result: 'failed', detail: failed?.message ?? '' }];
  if (!route) return endAt('path');
  const { path, level, service } = route;
  checks.push({ name: 'path', result: 'passed', detail: describePath(namesOn(path), level) });
  if (!maySign) return endAt('key-usage');
  checks.push({ name: 'key-usage', result: 'passed', detail: 'Its key may sign.' });
  if (!revocation) return endAt('revocation');
  checks.push({ name: 'revocation', ...revocation });
  if (failed) return endAt('qualification');
  const qualification: Omit<Check, 'name'> =
    level.source === 'anchor'
      ? { result: 'skipped', detail: 'Under a pinned anchor an advanced certificate is enough.' }
      : { result: 'passed', detail: `Qualified for ${level.type}s, under the service ${JSON.stringify(service)}.` };
  return [...checks, { name: 'qualification', ...qualification }];
}

function orderWarning([first, ...others]: [Certificate, ...Certificate[]]): Check[] {
  const below = others.find((other) => other.issuer.key === first.subject.key && !other.selfIssued);
  if (!below) return [];
  const detail = `The first certificate is the one judged, but it is the issuer of ${below.label}. Put the signer first.`;
  return [{ name: 'order', result: 'warning', detail }];
}

function refused({ reason, message, fix }: Refusal, checks: Check[]): CertificateVerdict {
  return { valid: false, reason, message, fix, checks };
}

async function judge(bytes: Buffer, { signers, now, trust }: Inspection): Promise<CertificateVerdict> {
  const chain = chainIn(bytes);
  const [signer] = chain;
  const findings: Findings = {};
  const weak = keyFault(signer);
  const outcome = await signers.examine(chain, now(), findings).catch(asRefusal);
  const certificate = factsOf(signer, findings, trust.representationPolicies);

  if (weak) return { ...refused(weak, [{ name: 'key', result: 'failed', detail: weak.message }]), certificate };
  const key: Check = { name: 'key', result: 'passed', detail: 'Its key is of a kind and size that is accepted.' };
  if (outcome instanceof Refusal) {
    return { ...refused(outcome, [...orderWarning(chain), key, ...checksOf(findings, outcome)]), certificate };
  }
  return {
    valid: true,
    checks: [key, ...checksOf(findings, undefined)],
    certificate,
    expiresAt: isoTime(outcome.expiresAt),
  };
}

export async function run(file: string, options: InspectOptions): Promise<number> {
  const bytes = await readInput(file, MOST_BYTES);
  const verdict = await judge(bytes, await inspect(options)).catch((error: unknown) =>
    refused(asRefusal(error), [{ name: 'input', result: 'failed', detail: messageOf(error) }]),
  );
  process.stdout.write(`${options.json ? JSON.stringify(verdict, undefined, 2) : describeCertificate(verdict)}\n`);
  return verdict.valid ? EXIT.done : EXIT.refused;
}
