// Who may have signed a CRL: RFC 5280 §6.3.3 (f).
import { Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import type { Certificate } from './certificate.js';
import type { Crl } from './crl.js';
import { PathFinder, hasSameSubjectAndKey, type TrustAnchor, type CertificationPath } from './paths.js';
import { describeUnacceptableKey } from './signature.js';
import { getAnchorStatusSigners, type RevocationQuery } from './revocation-status.js';

export interface CrlSigner {
  certificate: Certificate;
  /** Set for a signer beside the certificate's own path, whose revocation is still to be checked. */
  path?: CertificationPath<TrustAnchor>;
}

const getAnchorPathFinder = memoizeWeak((anchor: TrustAnchor) => new PathFinder([anchor]));

function findPathToAnchor(
  certificate: Certificate,
  { path: { anchor, presentedChain }, at }: RevocationQuery,
): CertificationPath<TrustAnchor> | undefined {
  return getAnchorPathFinder(anchor).find(
    [certificate, ...presentedChain.filter((other) => other !== certificate)],
    at,
  )[0];
}

/** The signers with a valid path to the same anchor, the issuer and the CAs above it first. */
export async function* findCrlSigners(crl: Crl, inquiry: RevocationQuery): AsyncIterable<CrlSigner> {
  const { certificates, anchor, presentedChain } = inquiry.path;
  const above = [...certificates.slice(certificates.indexOf(inquiry.certificate) + 1), anchor.certificate];
  const trusted = [...above, ...getAnchorStatusSigners(inquiry)];

  for (const certificate of new Set([...trusted, ...presentedChain])) {
    try {
      if (
        certificate.subject.comparisonKey !== crl.issuer.comparisonKey ||
        certificate.keyUsage?.has('cRLSign') === false
      )
        continue;
      const isTrusted = trusted.includes(certificate);
      // A key that was certified for something else does not sign CRLs by default.
      if (!isTrusted && (!certificate.keyUsage || above.some((ca) => hasSameSubjectAndKey(ca, certificate)))) continue;
      const path = isTrusted ? undefined : findPathToAnchor(certificate, inquiry);
      if (!isTrusted && !path) continue;
      if (!describeUnacceptableKey(certificate.publicKey) && (await crl.isSignedBy(certificate)))
        yield { certificate, path };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
    }
  }
}

export const NO_AUTHORIZED_SIGNER_MESSAGE = 'is not signed by a key that may sign it';
