// What a set of CRLs says of one certificate: RFC 5280 §6.3.3.
import { DAY_MS } from '../common/clock.js';
import { quote } from '../common/text.js';
import type { Certificate } from './certificate.js';
import type { CrlEntry } from './crl-entries.js';
import type { Crl } from './crl.js';
import { ALL_REASON_FLAGS, EXTENSION_OID, type DistributionPoint } from './extensions.js';
import { toDirectoryName, readGeneralNames, type GeneralName } from './name.js';
import { describeUnacceptableAlgorithm } from './signature.js';
import {
  isFromTheFuture,
  REASON_CERTIFICATE_HOLD,
  REASON_REMOVE_FROM_CRL,
  unknownStatus,
  findFreshnessIssue,
  type RevocationQuery,
  type RevocationStatus,
} from './revocation-status.js';
import { getDistributionPoints, hasRevocationUrl } from './revocation-urls.js';

/** The certificate that signed a CRL with the right to, or why there is none. */
export type CrlSignerLookup = (crl: Crl) => Promise<Certificate | string>;

// RFC 5280 §5.1.2.5 demands a nextUpdate, but says nothing of a CRL without one.
const DEFAULT_CRL_LIFETIME_MS = DAY_MS;

export const getCrlExpiry = ({ thisUpdate, nextUpdate }: Crl): number =>
  nextUpdate ?? thisUpdate + DEFAULT_CRL_LIFETIME_MS;

// RFC 3986 §2.2: these mean something else when they are escaped.
const URI_RESERVED_CHARACTERS = /[%:/?#[\]@!$&'()*+,;=]/;

function normalizePercentEscape(escape: string): string {
  const character = String.fromCharCode(parseInt(escape.slice(1), 16));
  return URI_RESERVED_CHARACTERS.test(character) ? escape.toUpperCase() : character;
}

/** RFC 5280 §7.4: a URI's scheme and host have no case, and an escape is the character that it stands for. */
function normalizeGeneralName({ form, value }: GeneralName): string {
  if (form !== 'uri') return `${form} ${value}`;
  return `uri ${value.replace(/^[^/]*\/\/[^/]*/, (origin) => origin.toLowerCase()).replace(/%[\da-f]{2}/gi, normalizePercentEscape)}`;
}

function haveCommonName(some: GeneralName[], others: GeneralName[]): boolean {
  const keys = new Set(others.map(normalizeGeneralName));
  return some.some((name) => keys.has(normalizeGeneralName(name)));
}

/** A CA with a new key often keeps a CRL for each key, and each lists only the certificates of its own. */
const isSameCaWithOtherKey = (issuer: Certificate, signer: Certificate): boolean =>
  signer.isCa &&
  signer.keyUsage?.has('keyCertSign') !== false &&
  signer.subject.comparisonKey === issuer.subject.comparisonKey &&
  signer.subjectAndKeyHash !== issuer.subjectAndKeyHash;

const getIssuerNames = (certificate: Certificate): GeneralName[] => [
  toDirectoryName(certificate.issuer),
  ...(certificate.readExtension(EXTENSION_OID.issuerAltName, readGeneralNames) ?? []),
];

/** The certificate's own points, and the one that stands for its issuer's CRLs at no point. */
const getEffectiveDistributionPoints = (certificate: Certificate): DistributionPoint[] => [
  ...getDistributionPoints(certificate, EXTENSION_OID.crlDistributionPoints),
  { names: getIssuerNames(certificate), reasons: ALL_REASON_FLAGS, crlIssuers: undefined },
];

/** The reasons for which a CRL speaks of the certificate; none if it is out of scope. Steps (b) to (d). */
function getCoveredReasons({ scope, issuer }: Crl, certificate: Certificate, points: DistributionPoint[]): number {
  if (scope.onlyAttributeCertificates || (certificate.isCa ? scope.onlyEndEntities : scope.onlyCas)) return 0;
  let covered = 0;
  for (const { names, reasons, crlIssuers } of points) {
    const fromIssuer = crlIssuers
      ? scope.indirect && crlIssuers.some(({ form, value }) => form === 'directory' && value === issuer.comparisonKey)
      : issuer.comparisonKey === certificate.issuer.comparisonKey;
    if (fromIssuer && (!scope.names || haveCommonName(scope.names, names ?? crlIssuers ?? []))) covered |= reasons;
  }
  return covered & scope.reasons;
}

function findCrlEntry(crl: Crl, certificate: Certificate): CrlEntry | undefined {
  const entries = crl.entries.find(certificate.serialNumber);
  if (!crl.scope.indirect) return entries[0];
  return entries.find(({ issuers }) =>
    haveCommonName(issuers ?? [toDirectoryName(crl.issuer)], getIssuerNames(certificate)),
  );
}

/** RFC 5280 §5.2.4 */
export const isDeltaForBase = (delta: Crl, base: Crl): boolean =>
  delta.issuerAndScope === base.issuerAndScope &&
  delta.baseNumber !== undefined &&
  delta.number !== undefined &&
  base.number !== undefined &&
  delta.baseNumber <= base.number &&
  base.number < delta.number;

const compareNewestFirst = (a: Crl, b: Crl): number =>
  b.thisUpdate - a.thisUpdate || Number((b.number ?? 0n) - (a.number ?? 0n));

/** Why nothing in a CRL can be used, whoever signed it. */
export function findCrlIssue(crl: Crl, inquiry: RevocationQuery): string | undefined {
  const algorithm = describeUnacceptableAlgorithm(crl.signed);
  if (algorithm) return `is signed with ${algorithm}, which is not accepted`;
  if (crl.unknownCriticalExtension)
    return `has the critical extension ${crl.unknownCriticalExtension}, which is not understood`;
  return isFromTheFuture(crl.thisUpdate, inquiry) ? findFreshnessIssue(crl.thisUpdate, Infinity, inquiry) : undefined;
}

export async function getStatusFromCrls(
  crls: readonly Crl[],
  inquiry: RevocationQuery,
  signerOf: CrlSignerLookup,
): Promise<RevocationStatus> {
  const { certificate, issuer } = inquiry;
  const points = getEffectiveDistributionPoints(certificate);
  const inScope = crls.filter((crl) => getCoveredReasons(crl, certificate, points) !== 0).sort(compareNewestFirst);
  const settled = new Set<string>();
  const why: string[] = [];
  let covered = 0;
  let coveredByOwnKey = 0;
  let until = Infinity;

  async function deltaFor(base: Crl, signer: Certificate): Promise<Crl | undefined> {
    for (const delta of inScope) {
      if (isDeltaForBase(delta, base) && !findCrlIssue(delta, inquiry) && (await delta.isSignedBy(signer)))
        return delta;
    }
    return undefined;
  }

  // Every series is read, even once all reasons are covered: one CRL's silence does not undo another's entry.
  for (const base of inScope) {
    if (base.baseNumber !== undefined) continue;
    const name = `the CRL of ${quote(base.issuer.displayName)}`;
    const signer = findCrlIssue(base, inquiry) ?? (await signerOf(base));
    if (typeof signer === 'string') {
      why.push(`${name} ${signer}`);
      continue;
    }
    const byOtherKey = isSameCaWithOtherKey(issuer, signer);
    const series = byOtherKey ? base.issuerAndScope + signer.subjectAndKeyHash : base.issuerAndScope;
    if (settled.has(series)) continue;
    const delta = await deltaFor(base, signer);
    const latest = delta ?? base;
    const entry = (delta && findCrlEntry(delta, certificate)) ?? findCrlEntry(base, certificate);
    const late = findFreshnessIssue(latest.thisUpdate, getCrlExpiry(latest), inquiry);
    // A revocation is for good, so even a CRL that is out of date proves it. A hold may have been lifted since.
    if (entry && entry.reason !== REASON_REMOVE_FROM_CRL && !(late && entry.reason === REASON_CERTIFICATE_HOLD)) {
      return { kind: 'revoked', source: 'CRL', revokedAt: entry.revokedAt, reason: entry.reason };
    }
    if (late) {
      // Nor does an older CRL, from before the hold, clear it.
      if (entry?.reason === REASON_CERTIFICATE_HOLD) settled.add(series);
      why.push(`${delta ? `the delta to ${name}` : name} ${late}`);
      continue;
    }
    settled.add(series);
    for (const crl of new Set([base, latest])) inquiry.onDocumentUsed?.({ kind: 'crl', crl });
    if (byOtherKey && signer.notBefore <= issuer.notBefore && hasRevocationUrl(certificate)) {
      why.push(`${name} is signed with an earlier key of that CA`);
      continue;
    }
    const reasons = getCoveredReasons(base, certificate, points);
    covered |= reasons;
    if (!byOtherKey) coveredByOwnKey |= reasons;
    until = Math.min(until, getCrlExpiry(latest));
  }

  if (covered === ALL_REASON_FLAGS)
    return { kind: 'good', source: 'CRL', until, byOtherKey: coveredByOwnKey !== covered };
  if (covered !== 0) why.push('the CRLs at hand cover only some reasons for revocation');
  if (why.length === 0 && crls.some(({ issuer }) => issuer.comparisonKey === certificate.issuer.comparisonKey)) {
    why.push("its issuer's CRL is for other certificates, or is a delta without its base");
  }
  return unknownStatus(...why);
}
