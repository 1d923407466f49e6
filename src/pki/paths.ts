import { isoTime } from '../common/clock.js';
import { orRefusal, Refusal } from '../common/refusal.js';
import { remembered } from '../common/memoize.js';
import { quote } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { EXTENSION, readAuthorityKeyId, readSubjectKeyId } from './extensions.js';
import { isSignedBy, refusedAlgorithm, refusedKey } from './signature.js';
import { runAtOnce, runInTurns, type Steps } from './pausable-task.js';
import { untrusted, validatePath } from './path-validation.js';

export interface Anchor {
  certificate: Certificate;
  /** Whether its own validity period counts. */
  expires: boolean;
  /** Other keys that whoever vouches for the anchor lets sign its OCSP answers and CRLs. */
  statusSigners?(at: number): Certificate[];
}

/** A certification path that passed RFC 5280 §6.1, but for revocation. */
export interface Path<A extends Anchor> {
  /** From the signer upwards, without the anchor. Empty where the signer is the anchor. */
  certificates: Certificate[];
  anchor: A;
  /** The period in which every certificate on it is valid. */
  notBefore: number;
  notAfter: number;
  /** The chain that it was found in, which may also hold the signers of CRLs. */
  pool: readonly Certificate[];
}

type Linked<A> = { anchor: A; certificates: Certificate[] };

const MAX_SIGNATURES = 64;
const MAX_BRANCHES = 256;
const MAX_PATHS = 16;
const SHORT_CHAIN = 2;
const CHAINS_PER_SIGNER = 4;

export const sameCa = (a: Certificate, b: Certificate): boolean => a.holderId === b.holderId;

const signatureCheckOf = remembered((certificate: Certificate) =>
  remembered((issuer: Certificate) => isSignedBy(certificate.signed, issuer.publicKey)),
);

/** Why `issuer` does not vouch for `certificate`, if it does not. */
export function linkFault(certificate: Certificate, issuer: Certificate): Refusal | undefined {
  const algorithm = refusedAlgorithm(certificate.signed);
  if (algorithm) return untrusted(certificate, `is signed with ${algorithm}, which is not accepted`);
  const key = orRefusal(() => issuer.publicKey);
  const weakness = key instanceof Refusal ? 'a key that cannot be read' : refusedKey(key);
  if (weakness || key instanceof Refusal) return untrusted(issuer, `has ${weakness}, which is not accepted`);
  if (signatureCheckOf(certificate)(issuer)) return undefined;
  const message = `Certificate ${certificate.label} names the issuer ${issuer.label}, but that CA's key did not sign it.`;
  return new Refusal('certificate_untrusted', message, {
    fix: 'Check that the chain and the anchor are the right ones: CAs can share a name.',
  });
}

/** Key identifiers only choose among CAs of one name. They are hints, which some CAs get wrong. */
export function byKeyIdentifier<Ca>(certificate: Certificate, namesakes: Ca[], of: (ca: Ca) => Certificate): Ca[] {
  if (namesakes.length < 2) return namesakes;
  const wanted = orRefusal(() => certificate.readExtension(EXTENSION.authorityKeyIdentifier, readAuthorityKeyId));
  if (typeof wanted !== 'string') return namesakes;
  const hinted = namesakes
    .map(of)
    .filter((ca) => orRefusal(() => ca.readExtension(EXTENSION.subjectKeyIdentifier, readSubjectKeyId)) === wanted);
  if (hinted.length === 0) return namesakes;
  return namesakes.filter((each) => hinted.some((hint) => sameCa(hint, of(each))));
}

/** The certificates that the signer's issuer names lead to, the signer first and each of them once. */
function namedFrom(signer: Certificate, chain: readonly Certificate[]): Certificate[] {
  const named = [signer];
  for (const { issuer } of named) {
    for (const other of chain) {
      if (other.subject.key === issuer.key && !named.some(({ der }) => der.equals(other.der))) named.push(other);
    }
  }
  return named;
}

const dated = ({ certificates, anchor }: Linked<Anchor>): Certificate[] =>
  anchor.expires || certificates.length === 0 ? [...certificates, anchor.certificate] : certificates;

function outOfDate(path: Linked<Anchor>, at: number): Refusal {
  const late = dated(path).find(({ notBefore, notAfter }) => at < notBefore || at > notAfter);
  const { label, notBefore, notAfter } = late ?? path.anchor.certificate;
  const when = at < notBefore ? `is not valid before ${isoTime(notBefore)}` : `expired at ${isoTime(notAfter)}`;
  return new Refusal('certificate_expired', `Certificate ${label} ${when}.`, {
    fix: 'Sign again with a certificate that is valid now, under CAs that are.',
  });
}

/** Finds the paths from a signer to a fixed set of anchors. The number of anchors makes no difference to the work. */
export class PathFinder<A extends Anchor> {
  readonly #bySubject = new Map<string, A[]>();
  // Paths hold no verdict on time or revocation, so they last as long as the signer's certificate is in memory.
  readonly #known = new WeakMap<Certificate, { chain: readonly Certificate[]; paths: Path<A>[] }[]>();

  constructor(anchors: readonly A[]) {
    for (const anchor of anchors) {
      const { key } = anchor.certificate.subject;
      const namesakes = this.#bySubject.get(key);
      if (namesakes) namesakes.push(anchor);
      else this.#bySubject.set(key, [anchor]);
    }
  }

  /**
   * The paths that are valid at `at`, shortest first, for a chain with the signer first and the others in any order.
   * There is at least one; otherwise it throws a `Refusal`.
   */
  find(chain: readonly Certificate[], at: number): Path<A>[] {
    const paths = this.#pathsOf(chain);
    const current = paths.filter(({ notBefore, notAfter }) => notBefore <= at && at <= notAfter);
    if (current.length === 0 && paths[0]) throw outOfDate(paths[0], at);
    return current;
  }

  /** Checks a long chain's signatures with pauses for other requests, so that `find` has them at hand. */
  async prepare(chain: readonly Certificate[]): Promise<void> {
    const [signer] = chain;
    if (!signer || chain.length <= SHORT_CHAIN || this.#knownPaths(signer, chain)) return;
    await runInTurns(this.#link(signer, namedFrom(signer, chain)));
  }

  #knownPaths(signer: Certificate, chain: readonly Certificate[]): Path<A>[] | undefined {
    const isSame = (other: readonly Certificate[]): boolean =>
      other.length === chain.length && other.every((item, at) => item === chain[at]);
    return this.#known.get(signer)?.find((each) => isSame(each.chain))?.paths;
  }

  #pathsOf(chain: readonly Certificate[]): Path<A>[] {
    const [signer] = chain;
    if (!signer) throw new Refusal('malformed', 'There is no certificate.');
    const remembered = this.#knownPaths(signer, chain);
    if (remembered) return remembered;
    const paths = this.#build(signer, chain);
    const known = this.#known.get(signer) ?? [];
    this.#known.set(signer, [{ chain, paths }, ...known].slice(0, CHAINS_PER_SIGNER));
    return paths;
  }

  #build(signer: Certificate, pool: readonly Certificate[]): Path<A>[] {
    const named = namedFrom(signer, pool);
    const { linked, fault } = runAtOnce(this.#link(signer, named));
    const paths = [];
    let invalid: Refusal | undefined;
    for (const link of linked.slice(0, MAX_PATHS)) {
      const refusal = orRefusal(() => validatePath(link.certificates, link.anchor));
      if (refusal) invalid ??= refusal;
      else {
        const notBefore = Math.max(...dated(link).map((each) => each.notBefore));
        const notAfter = Math.min(...dated(link).map((each) => each.notAfter));
        paths.push({ ...link, notBefore, notAfter, pool });
      }
    }
    // Of two paths of one length, the one that lasts longer: a renewed CA certificate beside its forerunner.
    paths.sort((a, b) => a.certificates.length - b.certificates.length || b.notAfter - a.notAfter);
    if (paths.length > 0) return paths;
    throw invalid ?? fault ?? noPath(signer, named.at(-1) ?? signer);
  }

  /** Works down from the anchors, so that no key is used before something trusted has signed it. */
  *#link(signer: Certificate, named: Certificate[]): Steps<{ linked: Linked<A>[]; fault: Refusal | undefined }> {
    const checked = new Map<string, Refusal | undefined>();
    let fault: Refusal | undefined;
    function* issued(certificate: Certificate, issuer: Certificate): Steps<boolean> {
      const pair = certificate.fingerprint + issuer.fingerprint;
      if (!checked.has(pair)) {
        if (checked.size >= MAX_SIGNATURES) return false;
        checked.set(pair, linkFault(certificate, issuer));
        yield;
      }
      fault = checked.get(pair) ?? fault;
      return !checked.get(pair);
    }

    const linked: Linked<A>[] = (this.#bySubject.get(signer.subject.key) ?? [])
      .filter(({ certificate }) => certificate.der.equals(signer.der))
      .map((anchor) => ({ anchor, certificates: [] }));
    const branches: Linked<A>[] = [];
    for (const top of named) {
      for (const anchor of this.#issuersOf(top)) {
        if (sameCa(top, anchor.certificate) && (top !== signer || linked.length > 0)) continue;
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
        if (next.issuer.key !== lowest.subject.key || branches.length >= MAX_BRANCHES) continue;
        // RFC 4158 §5.2: a name and key that come twice make a loop.
        if ([...certificates, anchor.certificate].some((above) => sameCa(above, next))) continue;
        if (yield* issued(next, lowest)) branches.push({ anchor, certificates: [next, ...certificates] });
      }
    }
    return { linked, fault };
  }

  #issuersOf(certificate: Certificate): A[] {
    return byKeyIdentifier(certificate, this.#bySubject.get(certificate.issuer.key) ?? [], (each) => each.certificate);
  }
}

/** Nothing is wrong with the chain, but that it does not reach an anchor. */
export class NoPath extends Refusal {}

/** The last certificate that the issuer names lead to, unless it is a root. */
export function looseEndOf(signer: Certificate, chain: readonly Certificate[]): Certificate | undefined {
  const top = namedFrom(signer, chain).at(-1);
  return top?.selfIssued ? undefined : top;
}

function noPath(signer: Certificate, top: Certificate): Refusal {
  const end = top.selfIssued
    ? `${top === signer ? 'it' : `its root ${top.label}`} is self-signed and not an anchor`
    : `the issuer ${quote(top.issuer.short)} is neither an anchor nor in the chain`;
  return new NoPath('certificate_untrusted', `Certificate ${signer.label} has no path to a trusted CA: ${end}.`, {
    fix: 'Put every intermediate CA in the chain, or have the operator trust the CA (trust.anchors, trust.euLists).',
  });
}
