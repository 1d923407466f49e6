import { refusalOrRethrow, Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { FIX_REISSUE_CERTIFICATE, type Certificate } from '../pki/certificate.js';
import type { IssuerFetcher } from '../pki/issuer-fetcher.js';
import {
  findCertificateWithoutIssuer,
  NoPathRefusal,
  PathFinder,
  type TrustAnchor,
  type CertificationPath,
} from '../pki/paths.js';
import { CertificateRevokedRefusal, type RevocationChecker } from '../pki/revocation.js';
import { getCertificateIdentity } from './certificate-identity.js';
import type { TrustedListValidator } from './trusted-list-validator.js';
import { getClaimedCertificateTypes, getCertificateProfile, getTypeIfUnambiguous } from './certificate-profile.js';
import type { SignerEvidenceCollector, TrustedPath, TrustedSigner } from './signer.js';

/** What had been established when the judgement ended, for a command that explains it. */
export interface ChainDiagnostics {
  trustedPath?: TrustedPath;
  maySign?: true;
  /** The certificate whose issuer is missing, where that is all that is wrong so far. */
  certificateWithoutIssuer?: Certificate | undefined;
  revocation?: TrustedSigner['revocation'] | undefined;
}

interface ChainValidatorDeps {
  anchors: Certificate[];
  trustedListValidator: TrustedListValidator | undefined;
  revocation: RevocationChecker;
}

export type ChainValidator = (
  chain: readonly Certificate[],
  at: number,
  findings: ChainDiagnostics,
  witness?: SignerEvidenceCollector,
) => Promise<TrustedSigner>;

const isUnknownCa = ({ reason, transient }: Refusal): boolean => reason === 'certificate_untrusted' && !transient;

/** One that a later try may overturn, else one that says more than "untrusted", else the first. */
const pickMostInformativeRefusal = (refusals: Refusal[]): Refusal | undefined =>
  refusals.find(({ transient }) => transient) ?? refusals.find((each) => !isUnknownCa(each)) ?? refusals[0];

function assertSigningKeyUsage(signer: Certificate): void {
  const { keyUsage } = getCertificateProfile(signer);
  if (!keyUsage || keyUsage.has('digitalSignature') || keyUsage.has('nonRepudiation')) return;
  const stated = [...keyUsage].join(', ') || 'empty';
  const message = `The key usage of certificate ${signer.label} (${stated}) has neither digitalSignature nor nonRepudiation.`;
  throw new Refusal('certificate_untrusted', message, { fix: FIX_REISSUE_CERTIFICATE });
}

export const getPathCertificateNames = memoizeWeak((path: CertificationPath<TrustAnchor>) =>
  [...path.certificates, path.anchor.certificate].map(({ name }) => name),
);

/**
 * The certificate's part of section 1 of docs/mandate.md. No verdict is remembered, only parsed certificates and
 * verified paths, so a withdrawn service, a new CRL or an expiry counts at once.
 */
export function createChainValidator({
  anchors,
  trustedListValidator,
  revocation,
}: ChainValidatorDeps): ChainValidator {
  const pinned = anchors.length > 0 && new PathFinder(anchors.map((certificate) => ({ certificate, expires: true })));

  function pinnedRoutes(signer: Certificate, chain: readonly Certificate[], at: number): TrustedPath[] {
    if (!pinned) return [];
    return pinned.find(chain, at).map((path) => {
      const type = getTypeIfUnambiguous(getClaimedCertificateTypes(getCertificateProfile(signer)));
      return { path, level: { source: 'anchor', qualified: false, ...(type && { type }), qscd: false } };
    });
  }

  function noAnchor(signer: Certificate): Refusal {
    const unknown = `Certificate ${signer.label} has no path to a trusted CA`;
    if (trustedListValidator) {
      return new Refusal('certificate_untrusted', `${unknown}: its chain names none that is on an EU trusted list.`, {
        fix: 'Sign with a qualified certificate from a listed provider, and put any intermediate CAs in the chain.',
      });
    }
    return new Refusal('certificate_untrusted', `${unknown}: nothing is trusted yet.`, {
      fix: 'Set trust.euLists or trust.anchors in the configuration, or give --anchor on the command line.',
    });
  }

  /** The lists come first, because only they can give the higher level. Failures are gathered in `refusals`. */
  function* routes(
    signer: Certificate,
    chain: readonly Certificate[],
    at: number,
    refusals: Refusal[],
  ): Iterable<TrustedPath> {
    for (const find of [
      () => trustedListValidator?.findTrustedPaths(signer, chain, at) ?? [],
      () => pinnedRoutes(signer, chain, at),
    ]) {
      try {
        yield* find();
      } catch (error) {
        refusals.push(refusalOrRethrow(error));
      }
    }
  }

  return async (chain, at, findings, witness) => {
    const [signer] = chain;
    if (!signer) throw new Refusal('malformed', 'There is no certificate.');
    // Whatever is wrong with the chain comes up again below.
    await trustedListValidator?.preverifySignatures(chain).catch(refusalOrRethrow);
    if (pinned) await pinned.preverifySignatures(chain).catch(refusalOrRethrow);
    const noPath: Refusal[] = [];
    const onPath: Refusal[] = [];
    let listedAs: TrustedPath['listedAs'];

    for (const trustedPath of routes(signer, chain, at, noPath)) {
      const { path, level, qualificationRefusal } = trustedPath;
      findings.trustedPath = trustedPath;
      // What a list says of the bearer also holds where a pinned anchor lets the certificate in.
      listedAs ??= trustedPath.listedAs;
      assertSigningKeyUsage(signer);
      findings.maySign = true;
      findings.revocation = undefined;
      try {
        findings.revocation = await revocation.check(path, at, witness?.document);
        if (qualificationRefusal) throw qualificationRefusal;
      } catch (error) {
        // A CA's revoked certificate ends only this path: the chain may also hold the one that replaced it.
        if (error instanceof CertificateRevokedRefusal && error.certificate === signer) throw error;
        onPath.push(refusalOrRethrow(error));
        continue;
      }
      witness?.route(trustedPath);
      const { publicKey, fingerprint } = signer;
      const identity = getCertificateIdentity(getCertificateProfile(signer), listedAs);
      const expiresAt = path.notAfter;
      return {
        publicKey,
        fingerprint,
        identity,
        level,
        path: getPathCertificateNames(path),
        expiresAt,
        revocation: findings.revocation,
      };
    }

    if (onPath.length === 0 && noPath.every((each) => each instanceof NoPathRefusal)) {
      findings.certificateWithoutIssuer = findCertificateWithoutIssuer(signer, chain);
    }
    const refusal = pickMostInformativeRefusal(onPath) ?? pickMostInformativeRefusal(noPath) ?? noAnchor(signer);
    // No list that is still to come can help a certificate that is itself out of date.
    const hopeless = refusal.reason === 'certificate_expired' && (at < signer.notBefore || at > signer.notAfter);
    if (hopeless || refusal.transient || onPath.length > 0) throw refusal;
    throw trustedListValidator?.findMissingListError(signer, chain, at) ?? refusal;
  };
}

// An issuing CA, and one above it that is not yet the anchor.
const MAX_FETCHED_CA_LEVELS = 2;

/** A judge that fetches the CAs which a chain lacks, and then judges it as if they had been sent. */
export function withIssuerFetching(judge: ChainValidator, fetcher: IssuerFetcher): ChainValidator {
  return async (sent, at, findings, witness) => {
    let chain = sent;
    for (let level = 0; ; level++) {
      findings.certificateWithoutIssuer = undefined;
      try {
        return await judge(chain, at, findings, witness);
      } catch (error) {
        const refusal = refusalOrRethrow(error);
        if (!findings.certificateWithoutIssuer || level === MAX_FETCHED_CA_LEVELS) throw refusal;
        const { issuers, failedTransiently } = await fetcher.fetchIssuers(findings.certificateWithoutIssuer);
        // Why the fetch failed is for the log: here it would tell a stranger what our network looks like.
        if (failedTransiently) {
          const message = `${refusal.message} Its CA's certificate could not be fetched either.`;
          throw new Refusal(refusal.reason, message, { fix: refusal.fix, transient: true });
        }
        if (issuers.length === 0) throw refusal;
        chain = [...chain, ...issuers];
      }
    }
  };
}
