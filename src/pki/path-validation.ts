// Path validation (RFC 5280 §6.1) for a path whose issuer names and signatures are already verified. Validity dates and
// revocation are checked separately, each time the path is used.
import { Refusal } from '../common/refusal.js';
import { REISSUE_CERTIFICATE_ADVICE, type Certificate } from './certificate.js';
import { EXTENSION_OID, readOcspAccessLocations, findUnknownCriticalExtension } from './extensions.js';
import { readNameConstraints, findNameConstraintViolation, type NameConstraints } from './name-constraints.js';
import { findCertPolicyViolation } from './policies.js';

export const KNOWN_CERTIFICATE_EXTENSIONS: readonly string[] = Object.values(EXTENSION_OID);

export const untrustedCertificateRefusal = (certificate: Certificate, issue: string): Refusal =>
  new Refusal('certificate_untrusted', `Certificate ${certificate.label} ${issue}.`, {
    fix: REISSUE_CERTIFICATE_ADVICE,
  });

const isRootByVersionOrKeyUsage = ({ selfIssued, version, keyUsage }: Certificate): boolean =>
  selfIssued && (version < 3 || keyUsage?.has('keyCertSign') === true);

function assertMayIssueCertificates(issuer: Certificate, presumedCa: boolean): void {
  if (!(issuer.basicConstraints?.ca ?? presumedCa)) {
    throw untrustedCertificateRefusal(issuer, 'has issued a certificate, but is not a CA');
  }
  if (issuer.keyUsage?.has('keyCertSign') === false) {
    throw untrustedCertificateRefusal(issuer, 'has issued a certificate, but its key usage lacks keyCertSign');
  }
}

function assertExtensionsAcceptable(certificate: Certificate): void {
  const unknownOid = findUnknownCriticalExtension(certificate.extensions, KNOWN_CERTIFICATE_EXTENSIONS);
  if (unknownOid) {
    throw untrustedCertificateRefusal(certificate, `has the critical extension ${unknownOid}, which is not understood`);
  }
  if (!certificate.extension(EXTENSION_OID.noRevAvail)) return;
  // RFC 9608 §3: a certificate with noRevAvail must not be a CA, nor name a CRL or an OCSP responder.
  const revocable =
    certificate.isCa ||
    certificate.extension(EXTENSION_OID.crlDistributionPoints) ||
    certificate.extension(EXTENSION_OID.freshestCrl) ||
    certificate.readExtension(EXTENSION_OID.authorityInfoAccess, readOcspAccessLocations)?.length;
  if (revocable) {
    throw untrustedCertificateRefusal(certificate, 'has noRevAvail, though it is a CA or names a source of revocation');
  }
}

/**
 * Validates a path from the trust anchor downwards, and throws a `Refusal` for the first violation. `certificates`
 * starts with the signer. The anchor's own name constraints and path length limit also apply (RFC 5937).
 */
export function validateCertificationPath(
  certificates: readonly Certificate[],
  anchor: { certificate: Certificate; expires: boolean },
): undefined {
  const anchorToSigner = certificates.toReversed();
  const constraints: NameConstraints[] = [];
  let issuer = anchor.certificate;
  let remainingPathLength = Infinity;
  let limitingCa = issuer;

  for (const [index, certificate] of anchorToSigner.entries()) {
    // The anchor may lack basicConstraints if it is a legacy root, or if it is trusted as a bare name and key
    // (`expires` is false).
    assertMayIssueCertificates(issuer, index === 0 && (isRootByVersionOrKeyUsage(issuer) || !anchor.expires));
    if (index > 0 && !issuer.selfIssued && remainingPathLength-- <= 0) {
      throw untrustedCertificateRefusal(
        limitingCa,
        `has a path length limit that does not allow the CA ${issuer.label} below it`,
      );
    }
    const { pathLength = Infinity } = issuer.basicConstraints ?? {};
    if (pathLength < remainingPathLength) [remainingPathLength, limitingCa] = [pathLength, issuer];

    const issuerConstraints = readNameConstraints(issuer);
    if (issuerConstraints) constraints.push(issuerConstraints);
    if (!certificate.selfIssued || index === anchorToSigner.length - 1) {
      const issue = findNameConstraintViolation(certificate, constraints);
      if (issue) throw untrustedCertificateRefusal(certificate, issue);
    }
    assertExtensionsAcceptable(certificate);
    issuer = certificate;
  }
  const issue = findCertPolicyViolation(anchorToSigner, anchor.certificate);
  if (issue) throw untrustedCertificateRefusal(issue.certificate, issue.text);
}
