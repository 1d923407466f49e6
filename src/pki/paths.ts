import { isoTime } from '../common/clock.js';
import { catchRefusal, Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { quote } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { EXTENSION_OID, readAuthorityKeyId, readSubjectKeyId } from './extensions.js';
import { isDerSignedBy, describeUnacceptableAlgorithm, describeUnacceptableKey } from './signature.js';
import { runWithoutPausing, runYieldingToEventLoop, type PausableTask } from './pausable-task.js';
import { untrustedCertificateRefusal, validateCertificationPath } from './path-validation.js';

export interface TrustAnchor {
  certificate: Certificate;
  /** Whether its own validity period counts. */
  expires: boolean;
  /** Other keys that whoever vouches for the anchor lets sign its OCSP answers and CRLs. */
  getStatusSigners?(at: number): Certificate[];
}

/** A certification path that passed RFC 5280 §6.1, but for revocation. */
export interface CertificationPath<A extends TrustAnchor> {
  /** From the signer upwards, without the anchor. Empty where the signer is the anchor. */
  certificates: Certificate[];
  anchor: A;
  /** The period in which every certificate on it is valid. */
  notBefore: number;
  notAfter: number;
  /** The chain that it was found in, which may also hold the signers of CRLs. */
  presentedChain: readonly Certificate[];
}

type CandidatePath<A> = { anchor: A; certificates: Certificate[] };

const MAX_SIGNATURE_CHECKS = 64;
const MAX_BRANCHES = 256;
const MAX_PATHS = 16;
const SHORT_CHAIN_LENGTH = 2;
const MAX_CACHED_CHAINS_PER_SIGNER = 4;

export const hasSameSubjectAndKey = (a: Certificate, b: Certificate): boolean =>
  a.subjectAndKeyHash === b.subjectAndKeyHash;

const getMemoizedSignatureCheck = memoizeWeak((certificate: Certificate) =>
  memoizeWeak((issuer: Certificate) => isDerSignedBy(certificate.signed, issuer.publicKey)),
);

/** Why `issuer` does not vouch for `certificate`, if it does not. */
export function findIssuerSignatureIssue(certificate: Certificate, issuer: Certificate): Refusal | undefined {
  const algorithm = describeUnacceptableAlgorithm(certificate.signed);
  if (algorithm) return untrustedCertificateRefusal(certificate, `is signed with ${algorithm}, which is not accepted`);
  const key = catchRefusal(() => issuer.publicKey);
  const weakness = key instanceof Refusal ? 'a key that cannot be read' : describeUnacceptableKey(key);
  if (weakness || key instanceof Refusal)
    return untrustedCertificateRefusal(issuer, `has ${weakness}, which is not accepted`);
  if (getMemoizedSignatureCheck(certificate)(issuer)) return undefined;
  const message = `Certificate ${certificate.label} names the issuer ${issuer.label}, but that CA's key did not sign it.`;
  return new Refusal('certificate_untrusted', message, {
    fix: 'Check that the chain and the anchor are the right ones: CAs can share a name.',
  });
}

/** Key identifiers only choose among CAs of one name. They are hints, which some CAs get wrong. */
export function filterByKeyIdentifier<Ca>(
  certificate: Certificate,
  namesakes: Ca[],
  of: (ca: Ca) => Certificate,
): Ca[] {
  if (namesakes.length < 2) return namesakes;
  const wanted = catchRefusal(() =>
    certificate.readExtension(EXTENSION_OID.authorityKeyIdentifier, readAuthorityKeyId),
  );
  if (typeof wanted !== 'string') return namesakes;
  const hinted = namesakes
    .map(of)
    .filter(
      (ca) => catchRefusal(() => ca.readExtension(EXTENSION_OID.subjectKeyIdentifier, readSubjectKeyId)) === wanted,
    );
  if (hinted.length === 0) return namesakes;
  return namesakes.filter((each) => hinted.some((hint) => hasSameSubjectAndKey(hint, of(each))));
}

/** The certificates that the signer's issuer names lead to, the signer first and each of them once. */
function followIssuerNames(signer: Certificate, chain: readonly Certificate[]): Certificate[] {
  const named = [signer];
  for (const { issuer } of named) {
    for (const other of chain) {
      if (other.subject.comparisonKey === issuer.comparisonKey && !named.some(({ der }) => der.equals(other.der)))
        named.push(other);
    }
  }
  return named;
}

const getCertificatesThatExpire = ({ certificates, anchor }: CandidatePath<TrustAnchor>): Certificate[] =>
  anchor.expires || certificates.length === 0 ? [...certificates, anchor.certificate] : certificates;

function outsideValidityRefusal(path: CandidatePath<TrustAnchor>, at: number): Refusal {
  const late = getCertificatesThatExpire(path).find(({ notBefore, notAfter }) => at < notBefore || at > notAfter);
  const { label, notBefore, notAfter } = late ?? path.anchor.certificate;
  const when = at < notBefore ? `is not valid before ${isoTime(notBefore)}` : `expired at ${isoTime(notAfter)}`;
  return new Refusal('certificate_expired', `Certificate ${label} ${when}.`, {
    fix: 'Sign again with a certificate that is valid now, under CAs that are.',
  });
}

/** Finds the paths from a signer to a fixed set of anchors. The number of anchors makes no difference to the work. */
export class PathFinder<A extends TrustAnchor> {
  readonly #anchorsBySubject = new Map<string, A[]>();
  // Paths hold no verdict on time or revocation, so they last as long as the signer's certificate is in memory.
  readonly #pathCache = new WeakMap<Certificate, { chain: readonly Certificate[]; paths: CertificationPath<A>[] }[]>();

  constructor(anchors: readonly A[]) {
    for (const anchor of anchors) {
      const { comparisonKey } = anchor.certificate.subject;
      const namesakes = this.#anchorsBySubject.get(comparisonKey);
      if (namesakes) namesakes.push(anchor);
      else this.#anchorsBySubject.set(comparisonKey, [anchor]);
    }
  }

  /**
   * The paths that are valid at `at`, shortest first, for a chain with the signer first and the others in any order.
   * There is at least one; otherwise it throws a `Refusal`.
   */
  find(chain: readonly Certificate[], at: number): CertificationPath<A>[] {
    const paths = this.#getOrBuildPaths(chain);
    const current = paths.filter(({ notBefore, notAfter }) => notBefore <= at && at <= notAfter);
    if (current.length === 0 && paths[0]) throw outsideValidityRefusal(paths[0], at);
    return current;
  }

  /** Checks a long chain's signatures with pauses for other requests, so that `find` has them at hand. */
  async preverifySignatures(chain: readonly Certificate[]): Promise<void> {
    const [signer] = chain;
    if (!signer || chain.length <= SHORT_CHAIN_LENGTH || this.#getCachedPaths(signer, chain)) return;
    await runYieldingToEventLoop(this.#findCandidatePaths(signer, followIssuerNames(signer, chain)));
  }

  #getCachedPaths(signer: Certificate, chain: readonly Certificate[]): CertificationPath<A>[] | undefined {
    const isSame = (other: readonly Certificate[]): boolean =>
      other.length === chain.length && other.every((item, at) => item === chain[at]);
    return this.#pathCache.get(signer)?.find((each) => isSame(each.chain))?.paths;
  }

  #getOrBuildPaths(chain: readonly Certificate[]): CertificationPath<A>[] {
    const [signer] = chain;
    if (!signer) throw new Refusal('malformed', 'There is no certificate.');
    const remembered = this.#getCachedPaths(signer, chain);
    if (remembered) return remembered;
    const paths = this.#buildPaths(signer, chain);
    const known = this.#pathCache.get(signer) ?? [];
    this.#pathCache.set(signer, [{ chain, paths }, ...known].slice(0, MAX_CACHED_CHAINS_PER_SIGNER));
    return paths;
  }

  #buildPaths(signer: Certificate, pool: readonly Certificate[]): CertificationPath<A>[] {
    const named = followIssuerNames(signer, pool);
    const { linked, fault } = runWithoutPausing(this.#findCandidatePaths(signer, named));
    const paths = [];
    let invalid: Refusal | undefined;
    for (const link of linked.slice(0, MAX_PATHS)) {
      const refusal = catchRefusal(() => validateCertificationPath(link.certificates, link.anchor));
      if (refusal) invalid ??= refusal;
      else {
        const notBefore = Math.max(...getCertificatesThatExpire(link).map((each) => each.notBefore));
        const notAfter = Math.min(...getCertificatesThatExpire(link).map((each) => each.notAfter));
        paths.push({ ...link, notBefore, notAfter, presentedChain: pool });
      }
    }
    // Of two paths of one length, the one that lasts longer: a renewed CA certificate beside its forerunner.
    paths.sort((a, b) => a.certificates.length - b.certificates.length || b.notAfter - a.notAfter);
    if (paths.length > 0) return paths;
    throw invalid ?? fault ?? createNoPathRefusal(signer, named.at(-1) ?? signer);
  }

  /** Works down from the anchors, so that no key is used before something trusted has signed it. */
  *#findCandidatePaths(
    signer: Certificate,
    named: Certificate[],
  ): PausableTask<{ linked: CandidatePath<A>[]; fault: Refusal | undefined }> {
    const checked = new Map<string, Refusal | undefined>();
    let fault: Refusal | undefined;
    function* issued(certificate: Certificate, issuer: Certificate): PausableTask<boolean> {
      const pair = certificate.fingerprint + issuer.fingerprint;
      if (!checked.has(pair)) {
        if (checked.size >= MAX_SIGNATURE_CHECKS) return false;
        checked.set(pair, findIssuerSignatureIssue(certificate, issuer));
        yield;
      }
      fault = checked.get(pair) ?? fault;
      return !checked.get(pair);
    }

    const linked: CandidatePath<A>[] = (this.#anchorsBySubject.get(signer.subject.comparisonKey) ?? [])
      .filter(({ certificate }) => certificate.der.equals(signer.der))
      .map((anchor) => ({ anchor, certificates: [] }));
    const branches: CandidatePath<A>[] = [];
    for (const top of named) {
      for (const anchor of this.#findIssuingAnchors(top)) {
        if (hasSameSubjectAndKey(top, anchor.certificate) && (top !== signer || linked.length > 0)) continue;
        if (yield* issued(top, anchor.certificate)) branches.push({ anchor, certificates: [top] });
      }
    }
    for (const { anchor, certificates } of branches) {
      const [lowest = signer] = certificates;
      if (lowest === signer) {
        linked.push({ anchor, certificates });
        continue;
      }
      for (const next of named) {
        if (next.issuer.comparisonKey !== lowest.subject.comparisonKey || branches.length >= MAX_BRANCHES) continue;
        // RFC 4158 §5.2: a name and key that come twice make a loop.
        if ([...certificates, anchor.certificate].some((above) => hasSameSubjectAndKey(above, next))) continue;
        if (yield* issued(next, lowest)) branches.push({ anchor, certificates: [next, ...certificates] });
      }
    }
    return { linked, fault };
  }

  #findIssuingAnchors(certificate: Certificate): A[] {
    return filterByKeyIdentifier(
      certificate,
      this.#anchorsBySubject.get(certificate.issuer.comparisonKey) ?? [],
      (each) => each.certificate,
    );
  }
}

/** Nothing is wrong with the chain, but that it does not reach an anchor. */
export class NoPathRefusal extends Refusal {}

/** The last certificate that the issuer names lead to, unless it is a root. */
export function findCertificateWithoutIssuer(
  signer: Certificate,
  chain: readonly Certificate[],
): Certificate | undefined {
  const top = followIssuerNames(signer, chain).at(-1);
  return top?.selfIssued ? undefined : top;
}

function createNoPathRefusal(signer: Certificate, top: Certificate): Refusal {
  const end = top.selfIssued
    ? `${top === signer ? 'it' : `its root ${top.label}`} is self-signed and not an anchor`
    : `the issuer ${quote(top.issuer.displayName)} is neither an anchor nor in the chain`;
  return new NoPathRefusal(
    'certificate_untrusted',
    `Certificate ${signer.label} has no path to a trusted CA: ${end}.`,
    {
      fix: 'Put every intermediate CA in the chain, or have the operator trust the CA (trust.anchors, trust.euLists).',
    },
  );
}
