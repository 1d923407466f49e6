// Finds the certificates that are authorised to sign a CRL: RFC 5280 §6.3.3 (f).
import { Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import type { Certificate } from './certificate.js';
import type { Crl } from './crl.js';
import { CertPathFinder, hasSameSubjectAndKey, type TrustAnchor, type CertificationPath } from './paths.js';
import { describeUnacceptableKey } from './signature.js';
import { getListedOcspAndCrlSigners, type RevocationQuery } from './revocation-status.js';

export interface CrlSigner {
  certificate: Certificate;
  /**
   * The CRL signer's own certification path, set only if the signer is not on the path of the certificate being
   * checked. The caller must still check this path for revocation.
   */
  path?: CertificationPath<TrustAnchor>;
}

const getSingleAnchorPathFinder = memoizeWeak((anchor: TrustAnchor) => new CertPathFinder([anchor]));

function findCrlSignerPathToAnchor(
  certificate: Certificate,
  { path: { anchor, presentedChain }, at }: RevocationQuery,
): CertificationPath<TrustAnchor> | undefined {
  return getSingleAnchorPathFinder(anchor).find(
    [certificate, ...presentedChain.filter((other) => other !== certificate)],
    at,
  )[0];
}

/**
 * Yields each certificate whose key signed the CRL and that has a valid path to the same trust anchor. The issuing CA
 * and its ancestors are tried first.
 */
export async function* findAuthorizedCrlSigners(crl: Crl, query: RevocationQuery): AsyncIterable<CrlSigner> {
  const { certificates, anchor, presentedChain } = query.path;
  const ancestors = [...certificates.slice(certificates.indexOf(query.certificate) + 1), anchor.certificate];
  const trusted = [...ancestors, ...getListedOcspAndCrlSigners(query)];

  for (const certificate of new Set([...trusted, ...presentedChain])) {
    try {
      if (
        certificate.subject.comparisonKey !== crl.issuer.comparisonKey ||
        certificate.keyUsage?.has('cRLSign') === false
      ) {
        continue;
      }
      const isTrusted = trusted.includes(certificate);
      // A certificate outside the validated path may sign CRLs only if it has a keyUsage extension that says so.
      if (!isTrusted && (!certificate.keyUsage || ancestors.some((ca) => hasSameSubjectAndKey(ca, certificate)))) {
        continue;
      }
      const path = isTrusted ? undefined : findCrlSignerPathToAnchor(certificate, query);
      if (!isTrusted && !path) continue;
      if (!describeUnacceptableKey(certificate.publicKey) && (await crl.isSignedBy(certificate))) {
        yield { certificate, path };
      }
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }
}

export const UNAUTHORIZED_CRL_SIGNER_MESSAGE = 'is not signed by a key that may sign it';
