// Determines a certificate's revocation status from a set of CRLs: RFC 5280 §6.3.3.
import { DAY_MS } from '../common/clock.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { Certificate } from './certificate.js';
import type { CrlEntry } from './crl-entries.js';
import type { Crl } from './crl.js';
import { ALL_REVOCATION_REASONS_MASK, EXTENSION_OID, type DistributionPoint } from './extensions.js';
import { toDirectoryName, readGeneralNames, type GeneralName } from './name.js';
import { describeUnacceptableAlgorithm } from './signature.js';
import {
  isThisUpdateInFuture,
  REASON_CERTIFICATE_HOLD,
  REASON_REMOVE_FROM_CRL,
  unknownRevocationStatus,
  findCrlOrOcspDateProblem,
  type RevocationQuery,
  type RevocationStatus,
} from './revocation-status.js';
import { getDistributionPoints, hasRevocationUrl } from './revocation-urls.js';

/** Resolves to the authorised certificate that signed a CRL, or to a message that explains why there is none. */
export type CrlSignerLookup = (crl: Crl) => Promise<Certificate | string>;

// The lifetime assumed for a CRL without nextUpdate. RFC 5280 §5.1.2.5 requires the field, but does not say how to
// treat a CRL that lacks it.
const DEFAULT_CRL_LIFETIME_MS = DAY_MS;

export const getCrlExpiry = ({ thisUpdate, nextUpdate }: Crl): number =>
  nextUpdate ?? thisUpdate + DEFAULT_CRL_LIFETIME_MS;

// RFC 3986 §2.2: percent-encoding a reserved character changes a URI's meaning, so reserved characters are not decoded.
const URI_RESERVED_CHARACTERS = /[%:/?#[\]@!$&'()*+,;=]/;

function normalizePercentEscape(escape: string): string {
  const character = String.fromCharCode(parseInt(escape.slice(1), 16));
  return URI_RESERVED_CHARACTERS.test(character) ? escape.toUpperCase() : character;
}

/**
 * Normalises a name for comparison. RFC 5280 §7.4: a URI's scheme and host are case-insensitive, and a percent-escape
 * equals the character that it encodes.
 */
function normalizeGeneralName({ form, value }: GeneralName): string {
  if (form !== 'uri') return `${form} ${value}`;
  return `uri ${value.replace(/^[^/]*\/\/[^/]*/, (origin) => origin.toLowerCase()).replace(/%[\da-f]{2}/gi, normalizePercentEscape)}`;
}

function shareAnyGeneralName(names: GeneralName[], otherNames: GeneralName[]): boolean {
  const keys = new Set(otherNames.map(normalizeGeneralName));
  return names.some((name) => keys.has(normalizeGeneralName(name)));
}

/**
 * True if the CRL was signed by the certificate's CA, but with a different key. After a key rollover, a CA often keeps
 * one CRL per key, and each CRL lists only the certificates issued with that key.
 */
const isSameCaWithOtherKey = (issuer: Certificate, signer: Certificate): boolean =>
  signer.isCa &&
  signer.keyUsage?.has('keyCertSign') !== false &&
  signer.subject.comparisonKey === issuer.subject.comparisonKey &&
  signer.subjectAndKeyHash !== issuer.subjectAndKeyHash;

const getIssuerGeneralNames = (certificate: Certificate): GeneralName[] => [
  toDirectoryName(certificate.issuer),
  ...(certificate.readExtension(EXTENSION_OID.issuerAltName, readGeneralNames) ?? []),
];

/**
 * Returns the certificate's CRL distribution points, plus an implicit one that matches CRLs from its issuer that no
 * distribution point names.
 */
const getEffectiveDistributionPoints = (certificate: Certificate): DistributionPoint[] => [
  ...getDistributionPoints(certificate, EXTENSION_OID.crlDistributionPoints),
  { names: getIssuerGeneralNames(certificate), reasons: ALL_REVOCATION_REASONS_MASK, crlIssuers: undefined },
];

/**
 * Returns the bit mask of revocation reasons that a CRL covers for the certificate, or 0 if the certificate is outside
 * the CRL's scope. RFC 5280 §6.3.3, steps (b) to (d).
 */
function getCrlCoveredReasonMask(
  { scope, issuer }: Crl,
  certificate: Certificate,
  points: DistributionPoint[],
): number {
  if (scope.onlyAttributeCertificates || (certificate.isCa ? scope.onlyEndEntities : scope.onlyCas)) return 0;
  let covered = 0;
  for (const { names, reasons, crlIssuers } of points) {
    const fromIssuer = crlIssuers
      ? scope.indirect && crlIssuers.some(({ form, value }) => form === 'directory' && value === issuer.comparisonKey)
      : issuer.comparisonKey === certificate.issuer.comparisonKey;
    if (fromIssuer && (!scope.names || shareAnyGeneralName(scope.names, names ?? crlIssuers ?? []))) covered |= reasons;
  }
  return covered & scope.reasons;
}

function findCrlEntry(crl: Crl, certificate: Certificate): CrlEntry | undefined {
  const entries = crl.entries.find(certificate.serialNumber);
  if (!crl.scope.indirect) return entries[0];
  return entries.find(({ issuers }) =>
    shareAnyGeneralName(issuers ?? [toDirectoryName(crl.issuer)], getIssuerGeneralNames(certificate)),
  );
}

/** True if the delta CRL can be applied to the base CRL (RFC 5280 §5.2.4). */
export const isDeltaCrlForBase = (delta: Crl, base: Crl): boolean =>
  delta.issuerAndScope === base.issuerAndScope &&
  delta.baseNumber !== undefined &&
  delta.number !== undefined &&
  base.number !== undefined &&
  delta.baseNumber <= base.number &&
  base.number < delta.number;

const compareCrlsNewestFirst = (a: Crl, b: Crl): number =>
  b.thisUpdate - a.thisUpdate || Number((b.number ?? 0n) - (a.number ?? 0n));

/** Returns why a CRL is unusable regardless of its signer, or undefined if the CRL is usable. */
export function findWhyCrlIsUnusable(crl: Crl, query: RevocationQuery): string | undefined {
  const algorithm = describeUnacceptableAlgorithm(crl.signed);
  if (algorithm) return `is signed with ${algorithm}, which is not accepted`;
  if (crl.unknownCriticalExtension) {
    return `has the critical extension ${crl.unknownCriticalExtension}, which is not understood`;
  }
  return isThisUpdateInFuture(crl.thisUpdate, query)
    ? findCrlOrOcspDateProblem(crl.thisUpdate, Infinity, query)
    : undefined;
}

export async function getStatusFromCrls(
  crls: readonly Crl[],
  query: RevocationQuery,
  findSigner: CrlSignerLookup,
): Promise<RevocationStatus> {
  const { certificate, issuer } = query;
  const points = getEffectiveDistributionPoints(certificate);
  const inScope = crls
    .filter((crl) => getCrlCoveredReasonMask(crl, certificate, points) !== 0)
    .sort(compareCrlsNewestFirst);
  const decidedScopes = new Set<string>();
  const issues: string[] = [];
  let coveredReasons = 0;
  let reasonsCoveredByIssuerKey = 0;
  let until = Infinity;

  async function findDeltaCrl(base: Crl, signer: Certificate): Promise<Crl | undefined> {
    for (const delta of inScope) {
      if (isDeltaCrlForBase(delta, base) && !findWhyCrlIsUnusable(delta, query) && (await delta.isSignedBy(signer))) {
        return delta;
      }
    }
    return undefined;
  }

  // CRLs of every scope are read, even after all revocation reasons are covered, because a certificate that one CRL
  // omits may be listed in another.
  for (const base of inScope) {
    if (base.baseNumber !== undefined) continue;
    const name = `the CRL of ${quoteUntrustedValue(base.issuer.displayName)}`;
    const signer = findWhyCrlIsUnusable(base, query) ?? (await findSigner(base));
    if (typeof signer === 'string') {
      issues.push(`${name} ${signer}`);
      continue;
    }
    const byOtherKey = isSameCaWithOtherKey(issuer, signer);
    const scopeKey = byOtherKey ? base.issuerAndScope + signer.subjectAndKeyHash : base.issuerAndScope;
    if (decidedScopes.has(scopeKey)) continue;
    const delta = await findDeltaCrl(base, signer);
    const latest = delta ?? base;
    const entry = (delta && findCrlEntry(delta, certificate)) ?? findCrlEntry(base, certificate);
    const freshnessIssue = findCrlOrOcspDateProblem(latest.thisUpdate, getCrlExpiry(latest), query);
    // Revocation is permanent, so even an expired CRL proves it. The exception is certificateHold, which may have been
    // lifted since.
    if (
      entry &&
      entry.reason !== REASON_REMOVE_FROM_CRL &&
      !(freshnessIssue && entry.reason === REASON_CERTIFICATE_HOLD)
    ) {
      return { kind: 'revoked', source: 'CRL', revokedAt: entry.revokedAt, reason: entry.reason };
    }
    if (freshnessIssue) {
      // If an expired CRL lists the certificate as on hold, an older CRL from before the hold must not report it as
      // good.
      if (entry?.reason === REASON_CERTIFICATE_HOLD) decidedScopes.add(scopeKey);
      issues.push(`${delta ? `the delta to ${name}` : name} ${freshnessIssue}`);
      continue;
    }
    decidedScopes.add(scopeKey);
    for (const crl of new Set([base, latest])) query.onDocumentUsed?.({ kind: 'crl', crl });
    if (byOtherKey && signer.notBefore <= issuer.notBefore && hasRevocationUrl(certificate)) {
      issues.push(`${name} is signed with an earlier key of that CA`);
      continue;
    }
    const reasons = getCrlCoveredReasonMask(base, certificate, points);
    coveredReasons |= reasons;
    if (!byOtherKey) reasonsCoveredByIssuerKey |= reasons;
    until = Math.min(until, getCrlExpiry(latest));
  }

  if (coveredReasons === ALL_REVOCATION_REASONS_MASK) {
    return { kind: 'good', source: 'CRL', until, byOtherKey: reasonsCoveredByIssuerKey !== coveredReasons };
  }
  if (coveredReasons !== 0) issues.push('the CRLs at hand cover only some reasons for revocation');
  if (issues.length === 0 && crls.some(({ issuer }) => issuer.comparisonKey === certificate.issuer.comparisonKey)) {
    issues.push("its issuer's CRL is for other certificates, or is a delta without its base");
  }
  return unknownRevocationStatus(...issues);
}
