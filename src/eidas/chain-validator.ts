import { refusalOrRethrow, Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { REISSUE_CERTIFICATE_ADVICE, type Certificate } from '../pki/certificate.js';
import type { CaIssuersFetcher } from '../pki/issuer-fetcher.js';
import {
  findCertWhoseIssuerIsMissing,
  NoPathRefusal,
  CertPathFinder,
  type TrustAnchor,
  type CertificationPath,
} from '../pki/paths.js';
import { CertificateRevokedRefusal, type RevocationChecker } from '../pki/revocation.js';
import { getCertificateIdentity } from './certificate-identity.js';
import type { TrustedListChainValidator } from './trusted-list-validator.js';
import { getClaimedCertificateTypes, getCertificateProfile, getSoleCertificateType } from './certificate-profile.js';
import type { SignerEvidenceCollector, TrustedPath, TrustedSigner } from './signer.js';

/** The intermediate results of chain validation, which the `cert` command uses to explain how far validation got. */
export interface ChainDiagnostics {
  trustedPath?: TrustedPath;
  maySign?: true;
  /** The certificate whose issuer is missing from the chain, set only if no other defect has been found. */
  certificateWithoutIssuer?: Certificate | undefined;
  revocation?: TrustedSigner['revocation'] | undefined;
}

interface ChainValidatorDeps {
  anchors: Certificate[];
  trustedListValidator: TrustedListChainValidator | undefined;
  revocation: RevocationChecker;
}

export type ChainValidator = (
  chain: readonly Certificate[],
  at: number,
  diagnostics: ChainDiagnostics,
  evidence?: SignerEvidenceCollector,
) => Promise<TrustedSigner>;

const isDefiniteUntrustedRefusal = ({ reason, transient }: Refusal): boolean =>
  reason === 'certificate_untrusted' && !transient;

/**
 * Picks the refusal to report: a transient one if any, else one with a more specific reason than
 * `certificate_untrusted`, else the first.
 */
const pickMostInformativeRefusal = (refusals: Refusal[]): Refusal | undefined =>
  refusals.find(({ transient }) => transient) ??
  refusals.find((refusal) => !isDefiniteUntrustedRefusal(refusal)) ??
  refusals[0];

function assertSigningKeyUsage(signer: Certificate): void {
  const { keyUsage } = getCertificateProfile(signer);
  if (!keyUsage || keyUsage.has('digitalSignature') || keyUsage.has('nonRepudiation')) return;
  const usages = [...keyUsage].join(', ') || 'empty';
  const message = `The key usage of certificate ${signer.label} (${usages}) has neither digitalSignature nor nonRepudiation.`;
  throw new Refusal('certificate_untrusted', message, { fix: REISSUE_CERTIFICATE_ADVICE });
}

export const getPathCertificateNames = memoizeWeak((path: CertificationPath<TrustAnchor>) =>
  [...path.certificates, path.anchor.certificate].map(({ name }) => name),
);

/**
 * Creates the validator for the certificate checks in section 1 of docs/mandate.md. Only parsed certificates and
 * verified paths are cached, never the result, so a withdrawn trust service, a new CRL or an expiry takes effect
 * immediately.
 */
export function createChainValidator({
  anchors,
  trustedListValidator,
  revocation,
}: ChainValidatorDeps): ChainValidator {
  const pinnedPathFinder =
    anchors.length > 0 && new CertPathFinder(anchors.map((certificate) => ({ certificate, expires: true })));

  function findPinnedPaths(signer: Certificate, chain: readonly Certificate[], at: number): TrustedPath[] {
    if (!pinnedPathFinder) return [];
    return pinnedPathFinder.find(chain, at).map((path) => {
      const type = getSoleCertificateType(getClaimedCertificateTypes(getCertificateProfile(signer)));
      return { path, level: { source: 'anchor', qualified: false, ...(type && { type }), qscd: false } };
    });
  }

  function createNoAnchorRefusal(signer: Certificate): Refusal {
    const messageStart = `Certificate ${signer.label} has no path to a trusted CA`;
    if (trustedListValidator) {
      return new Refusal(
        'certificate_untrusted',
        `${messageStart}: its chain names none that is on an EU trusted list.`,
        {
          fix: 'Sign with a qualified certificate from a listed provider, and put any intermediate CAs in the chain.',
        },
      );
    }
    return new Refusal('certificate_untrusted', `${messageStart}: nothing is trusted yet.`, {
      fix: 'Set trust.euLists or trust.anchors in the configuration, or give --anchor on the command line.',
    });
  }

  /**
   * Yields paths to CAs on the EU trusted lists, then paths to pinned anchors. The lists come first because only they
   * can make a certificate qualified. Failures are appended to `refusals`.
   */
  function* findTrustedPaths(
    signer: Certificate,
    chain: readonly Certificate[],
    at: number,
    refusals: Refusal[],
  ): Iterable<TrustedPath> {
    for (const find of [
      () => trustedListValidator?.findTrustedPaths(signer, chain, at) ?? [],
      () => findPinnedPaths(signer, chain, at),
    ]) {
      try {
        yield* find();
      } catch (error) {
        refusals.push(refusalOrRethrow(error));
      }
    }
  }

  return async (chain, at, diagnostics, evidence) => {
    const [signer] = chain;
    if (!signer) throw new Refusal('malformed', 'There is no certificate.');
    // Refusals from signature pre-verification are ignored, because path building below reports the same defects.
    await trustedListValidator?.preverifySignatures(chain).catch(refusalOrRethrow);
    if (pinnedPathFinder) await pinnedPathFinder.preverifySignatures(chain).catch(refusalOrRethrow);
    const pathBuildingRefusals: Refusal[] = [];
    const refusalsOnValidPaths: Refusal[] = [];
    let listedAs: TrustedPath['listedAs'];

    for (const trustedPath of findTrustedPaths(signer, chain, at, pathBuildingRefusals)) {
      const { path, level, objection } = trustedPath;
      diagnostics.trustedPath = trustedPath;
      // The certificate type that a trusted list assigns also applies when the certificate is finally accepted through
      // a pinned anchor.
      listedAs ??= trustedPath.listedAs;
      assertSigningKeyUsage(signer);
      diagnostics.maySign = true;
      diagnostics.revocation = undefined;
      try {
        diagnostics.revocation = await revocation.check(path, at, evidence?.document);
        if (objection) throw objection;
      } catch (error) {
        // A revoked CA certificate rules out only the current path, because the chain may also contain the CA's
        // replacement certificate.
        if (error instanceof CertificateRevokedRefusal && error.certificate === signer) throw error;
        refusalsOnValidPaths.push(refusalOrRethrow(error));
        continue;
      }
      evidence?.route(trustedPath);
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
        revocation: diagnostics.revocation,
      };
    }

    if (
      refusalsOnValidPaths.length === 0 &&
      pathBuildingRefusals.every((pathRefusal) => pathRefusal instanceof NoPathRefusal)
    ) {
      diagnostics.certificateWithoutIssuer = findCertWhoseIssuerIsMissing(signer, chain);
    }
    const refusal =
      pickMostInformativeRefusal(refusalsOnValidPaths) ??
      pickMostInformativeRefusal(pathBuildingRefusals) ??
      createNoAnchorRefusal(signer);
    // If the signer's own certificate is outside its validity period, a missing trusted list cannot change the result,
    // so the refusal is final.
    const signerOutsideValidity =
      refusal.reason === 'certificate_expired' && (at < signer.notBefore || at > signer.notAfter);
    if (signerOutsideValidity || refusal.transient || refusalsOnValidPaths.length > 0) throw refusal;
    throw trustedListValidator?.findUnavailableListRefusal(signer, chain, at) ?? refusal;
  };
}

// At most two missing CA levels are fetched: the issuing CA, and one intermediate CA between it and the anchor.
const MAX_FETCHED_CA_LEVELS = 2;

/**
 * Wraps a chain validator so that missing CA certificates are fetched from their caIssuers URLs, and the completed
 * chain is validated again.
 */
export function withIssuerFetching(validate: ChainValidator, fetcher: CaIssuersFetcher): ChainValidator {
  return async (presentedChain, at, diagnostics, evidence) => {
    let chain = presentedChain;
    for (let level = 0; ; level++) {
      diagnostics.certificateWithoutIssuer = undefined;
      try {
        return await validate(chain, at, diagnostics, evidence);
      } catch (error) {
        const refusal = refusalOrRethrow(error);
        if (!diagnostics.certificateWithoutIssuer || level === MAX_FETCHED_CA_LEVELS) throw refusal;
        const { issuers, failedTransiently } = await fetcher.fetchIssuers(diagnostics.certificateWithoutIssuer);
        // The cause of the failed fetch is only logged. Putting it in the refusal would reveal details of our network
        // to an attacker.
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
