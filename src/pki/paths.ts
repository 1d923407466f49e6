import { isoTime } from '../common/clock.js';
import { catchRefusal, Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { EXTENSION_OID, readAuthorityKeyId, readSubjectKeyId } from './extensions.js';
import { isDerSignedBy, describeUnacceptableAlgorithm, describeUnacceptableKey } from './signature.js';
import { runWithoutPausing, runYieldingToEventLoop, type PausableTask } from './pausable-task.js';
import { untrustedCertificateRefusal, validateCertificationPath } from './path-validation.js';

export interface TrustAnchor {
  certificate: Certificate;
  /** Whether the anchor certificate's own validity period is enforced. */
  expires: boolean;
  /**
   * Returns additional certificates that the anchor's trusted list authorises to sign OCSP responses and CRLs for this
   * CA.
   */
  getStatusSigners?(at: number): Certificate[];
}

/** A certification path that passed RFC 5280 §6.1 validation. Revocation has not been checked. */
export interface CertificationPath<A extends TrustAnchor> {
  /**
   * The path's certificates from the signer upwards, excluding the anchor. Empty if the signer is itself the anchor.
   */
  certificates: Certificate[];
  anchor: A;
  /** The start of the period in which every certificate on the path is valid. `notAfter` is the end. */
  notBefore: number;
  notAfter: number;
  /** All certificates that were presented with the signer's. They may include CRL signers that are not on the path. */
  presentedChain: readonly Certificate[];
}

type UnvalidatedCertPath<A> = { anchor: A; certificates: Certificate[] };

const MAX_PATH_SEARCH_SIGNATURE_CHECKS = 64;
const MAX_PARTIAL_CERT_PATHS = 256;
const MAX_CERT_PATHS_TO_VALIDATE = 16;
const MAX_CHAIN_LENGTH_WITHOUT_YIELD = 2;
const MAX_CACHED_CHAINS_PER_SIGNER = 4;

export const hasSameSubjectAndKey = (a: Certificate, b: Certificate): boolean =>
  a.subjectAndKeyHash === b.subjectAndKeyHash;

const getMemoizedSignatureCheck = memoizeWeak((certificate: Certificate) =>
  memoizeWeak((issuer: Certificate) => isDerSignedBy(certificate.signed, issuer.publicKey)),
);

/** Returns a refusal if `issuer` did not sign `certificate` with an accepted algorithm and key, else undefined. */
export function findCertSignatureRefusal(certificate: Certificate, issuer: Certificate): Refusal | undefined {
  const algorithm = describeUnacceptableAlgorithm(certificate.signed);
  if (algorithm) return untrustedCertificateRefusal(certificate, `is signed with ${algorithm}, which is not accepted`);
  const key = catchRefusal(() => issuer.publicKey);
  const weakness = key instanceof Refusal ? 'a key that cannot be read' : describeUnacceptableKey(key);
  if (weakness || key instanceof Refusal) {
    return untrustedCertificateRefusal(issuer, `has ${weakness}, which is not accepted`);
  }
  if (getMemoizedSignatureCheck(certificate)(issuer)) return undefined;
  const message = `Certificate ${certificate.label} names the issuer ${issuer.label}, but that CA's key did not sign it.`;
  return new Refusal('certificate_untrusted', message, {
    fix: 'Check that the chain and the anchor are the right ones: CAs can share a name.',
  });
}

/**
 * Narrows CAs with the same name to those that match the certificate's authority key identifier. Some CAs write wrong
 * identifiers, so all candidates are kept if none matches.
 */
export function preferCasMatchingAuthorityKeyId<Ca>(
  certificate: Certificate,
  candidates: Ca[],
  getCertificate: (ca: Ca) => Certificate,
): Ca[] {
  if (candidates.length < 2) return candidates;
  const authorityKeyId = catchRefusal(() =>
    certificate.readExtension(EXTENSION_OID.authorityKeyIdentifier, readAuthorityKeyId),
  );
  if (typeof authorityKeyId !== 'string') return candidates;
  const keyIdMatches = candidates
    .map(getCertificate)
    .filter(
      (ca) =>
        catchRefusal(() => ca.readExtension(EXTENSION_OID.subjectKeyIdentifier, readSubjectKeyId)) === authorityKeyId,
    );
  if (keyIdMatches.length === 0) return candidates;
  return candidates.filter((candidate) =>
    keyIdMatches.some((match) => hasSameSubjectAndKey(match, getCertificate(candidate))),
  );
}

/**
 * Returns the signer, followed by every certificate in the chain that is reachable by following issuer names, without
 * duplicates.
 */
function collectChainByIssuerName(signer: Certificate, chain: readonly Certificate[]): Certificate[] {
  const reachable = [signer];
  for (const { issuer } of reachable) {
    for (const other of chain) {
      if (other.subject.comparisonKey === issuer.comparisonKey && !reachable.some(({ der }) => der.equals(other.der))) {
        reachable.push(other);
      }
    }
  }
  return reachable;
}

const getCertsSubjectToValidityCheck = ({ certificates, anchor }: UnvalidatedCertPath<TrustAnchor>): Certificate[] =>
  anchor.expires || certificates.length === 0 ? [...certificates, anchor.certificate] : certificates;

function outsideValidityRefusal(path: UnvalidatedCertPath<TrustAnchor>, at: number): Refusal {
  const invalidCertificate = getCertsSubjectToValidityCheck(path).find(
    ({ notBefore, notAfter }) => at < notBefore || at > notAfter,
  );
  const { label, notBefore, notAfter } = invalidCertificate ?? path.anchor.certificate;
  const when = at < notBefore ? `is not valid before ${isoTime(notBefore)}` : `expired at ${isoTime(notAfter)}`;
  return new Refusal('certificate_expired', `Certificate ${label} ${when}.`, {
    fix: 'Sign again with a certificate that is valid now, under CAs that are.',
  });
}

/**
 * Builds certification paths from a signer to a fixed set of trust anchors. The cost does not depend on the number of
 * anchors.
 */
export class CertPathFinder<A extends TrustAnchor> {
  readonly #anchorsBySubject = new Map<string, A[]>();
  // A cached path does not depend on the time or on revocation, so it is kept as long as the signer's certificate is in
  // memory.
  readonly #pathCache = new WeakMap<Certificate, { chain: readonly Certificate[]; paths: CertificationPath<A>[] }[]>();

  constructor(anchors: readonly A[]) {
    for (const anchor of anchors) {
      const { comparisonKey } = anchor.certificate.subject;
      const sameNameAnchors = this.#anchorsBySubject.get(comparisonKey);
      if (sameNameAnchors) sameNameAnchors.push(anchor);
      else this.#anchorsBySubject.set(comparisonKey, [anchor]);
    }
  }

  /**
   * Returns the certification paths that are valid at time `at`, shortest first, or throws a `Refusal` if there is
   * none. `chain` has the signer first and the other certificates in any order.
   */
  find(chain: readonly Certificate[], at: number): CertificationPath<A>[] {
    const paths = this.#getOrBuildPaths(chain);
    const current = paths.filter(({ notBefore, notAfter }) => notBefore <= at && at <= notAfter);
    if (current.length === 0 && paths[0]) throw outsideValidityRefusal(paths[0], at);
    return current;
  }

  /**
   * Verifies and caches a long chain's signatures while yielding to the event loop, so that the synchronous `find` does
   * not block other requests.
   */
  async preverifySignatures(chain: readonly Certificate[]): Promise<void> {
    const [signer] = chain;
    if (!signer || chain.length <= MAX_CHAIN_LENGTH_WITHOUT_YIELD || this.#getCachedPaths(signer, chain)) return;
    await runYieldingToEventLoop(this.#findSignatureVerifiedPaths(signer, collectChainByIssuerName(signer, chain)));
  }

  #getCachedPaths(signer: Certificate, chain: readonly Certificate[]): CertificationPath<A>[] | undefined {
    const isSame = (other: readonly Certificate[]): boolean =>
      other.length === chain.length && other.every((item, index) => item === chain[index]);
    return this.#pathCache.get(signer)?.find((entry) => isSame(entry.chain))?.paths;
  }

  #getOrBuildPaths(chain: readonly Certificate[]): CertificationPath<A>[] {
    const [signer] = chain;
    if (!signer) throw new Refusal('malformed', 'There is no certificate.');
    const cached = this.#getCachedPaths(signer, chain);
    if (cached) return cached;
    const paths = this.#buildAndValidatePaths(signer, chain);
    const cacheEntries = this.#pathCache.get(signer) ?? [];
    this.#pathCache.set(signer, [{ chain, paths }, ...cacheEntries].slice(0, MAX_CACHED_CHAINS_PER_SIGNER));
    return paths;
  }

  #buildAndValidatePaths(signer: Certificate, presentedChain: readonly Certificate[]): CertificationPath<A>[] {
    const reachable = collectChainByIssuerName(signer, presentedChain);
    const { candidates, signatureRefusal } = runWithoutPausing(this.#findSignatureVerifiedPaths(signer, reachable));
    const paths = [];
    let validationRefusal: Refusal | undefined;
    for (const candidate of candidates.slice(0, MAX_CERT_PATHS_TO_VALIDATE)) {
      const refusal = catchRefusal(() => validateCertificationPath(candidate.certificates, candidate.anchor));
      if (refusal) validationRefusal ??= refusal;
      else {
        const notBefore = Math.max(
          ...getCertsSubjectToValidityCheck(candidate).map((certificate) => certificate.notBefore),
        );
        const notAfter = Math.min(
          ...getCertsSubjectToValidityCheck(candidate).map((certificate) => certificate.notAfter),
        );
        paths.push({ ...candidate, notBefore, notAfter, presentedChain });
      }
    }
    // Among paths of equal length, prefer the one that expires later. This matters when both a CA's old and renewed
    // certificates are present.
    paths.sort((a, b) => a.certificates.length - b.certificates.length || b.notAfter - a.notAfter);
    if (paths.length > 0) return paths;
    throw validationRefusal ?? signatureRefusal ?? createNoPathToAnchorRefusal(signer, reachable.at(-1) ?? signer);
  }

  /**
   * Builds paths from the anchors downwards, so that a public key is used only after a trusted key has signed its
   * certificate.
   */
  *#findSignatureVerifiedPaths(
    signer: Certificate,
    reachable: Certificate[],
  ): PausableTask<{ candidates: UnvalidatedCertPath<A>[]; signatureRefusal: Refusal | undefined }> {
    const signatureResults = new Map<string, Refusal | undefined>();
    let signatureRefusal: Refusal | undefined;
    function* isIssuedBy(certificate: Certificate, issuer: Certificate): PausableTask<boolean> {
      const pair = certificate.fingerprint + issuer.fingerprint;
      if (!signatureResults.has(pair)) {
        if (signatureResults.size >= MAX_PATH_SEARCH_SIGNATURE_CHECKS) return false;
        signatureResults.set(pair, findCertSignatureRefusal(certificate, issuer));
        yield;
      }
      signatureRefusal = signatureResults.get(pair) ?? signatureRefusal;
      return !signatureResults.get(pair);
    }

    const candidates: UnvalidatedCertPath<A>[] = (this.#anchorsBySubject.get(signer.subject.comparisonKey) ?? [])
      .filter(({ certificate }) => certificate.der.equals(signer.der))
      .map((anchor) => ({ anchor, certificates: [] }));
    const branches: UnvalidatedCertPath<A>[] = [];
    for (const top of reachable) {
      for (const anchor of this.#findAnchorsMatchingIssuer(top)) {
        if (hasSameSubjectAndKey(top, anchor.certificate) && (top !== signer || candidates.length > 0)) continue;
        if (yield* isIssuedBy(top, anchor.certificate)) branches.push({ anchor, certificates: [top] });
      }
    }
    for (const { anchor, certificates } of branches) {
      const [lowest = signer] = certificates;
      if (lowest === signer) {
        candidates.push({ anchor, certificates });
        continue;
      }
      for (const next of reachable) {
        if (next.issuer.comparisonKey !== lowest.subject.comparisonKey || branches.length >= MAX_PARTIAL_CERT_PATHS) {
          continue;
        }
        // RFC 4158 §5.2: skip a certificate whose subject and key are already on the path, because it would form a
        // loop.
        if ([...certificates, anchor.certificate].some((ancestor) => hasSameSubjectAndKey(ancestor, next))) continue;
        if (yield* isIssuedBy(next, lowest)) branches.push({ anchor, certificates: [next, ...certificates] });
      }
    }
    return { candidates, signatureRefusal };
  }

  #findAnchorsMatchingIssuer(certificate: Certificate): A[] {
    return preferCasMatchingAuthorityKeyId(
      certificate,
      this.#anchorsBySubject.get(certificate.issuer.comparisonKey) ?? [],
      (anchor) => anchor.certificate,
    );
  }
}

/** The refusal for a chain whose only defect is that it does not reach a trust anchor. */
export class NoPathRefusal extends Refusal {}

/**
 * Follows issuer names from the signer and returns the topmost certificate reached, or undefined if that certificate is
 * self-issued.
 */
export function findCertWhoseIssuerIsMissing(
  signer: Certificate,
  chain: readonly Certificate[],
): Certificate | undefined {
  const top = collectChainByIssuerName(signer, chain).at(-1);
  return top?.selfIssued ? undefined : top;
}

function createNoPathToAnchorRefusal(signer: Certificate, top: Certificate): Refusal {
  const end = top.selfIssued
    ? `${top === signer ? 'it' : `its root ${top.label}`} is self-signed and not an anchor`
    : `the issuer ${quoteUntrustedValue(top.issuer.displayName)} is neither an anchor nor in the chain`;
  return new NoPathRefusal(
    'certificate_untrusted',
    `Certificate ${signer.label} has no path to a trusted CA: ${end}.`,
    {
      fix: 'Put every intermediate CA in the chain, or have the operator trust the CA (trust.anchors, trust.euLists).',
    },
  );
}
