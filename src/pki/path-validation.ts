// RFC 5280 §6.1 for a path whose names and signatures are linked. Dates and revocation are judged apart, at each use.
import { Refusal } from '../common/refusal.js';
import { FIX_REISSUE_CERTIFICATE, type Certificate } from './certificate.js';
import { EXTENSION_OID, readOcspAddresses, findUnknownCriticalExtension } from './extensions.js';
import { readNameConstraints, findNameConstraintViolation, type NameConstraints } from './name-constraints.js';
import { findPolicyViolation } from './policies.js';

export const KNOWN_CERTIFICATE_EXTENSIONS: readonly string[] = Object.values(EXTENSION_OID);

export const untrustedCertificateRefusal = (certificate: Certificate, fault: string): Refusal =>
  new Refusal('certificate_untrusted', `Certificate ${certificate.label} ${fault}.`, { fix: FIX_REISSUE_CERTIFICATE });

const isLegacyRoot = ({ selfIssued, version, keyUsage }: Certificate): boolean =>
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
  const unknown = findUnknownCriticalExtension(certificate.extensions, KNOWN_CERTIFICATE_EXTENSIONS);
  if (unknown)
    throw untrustedCertificateRefusal(certificate, `has the critical extension ${unknown}, which is not understood`);
  if (!certificate.extension(EXTENSION_OID.noRevAvail)) return;
  // RFC 9608 §3
  const revocable =
    certificate.isCa ||
    certificate.extension(EXTENSION_OID.crlDistributionPoints) ||
    certificate.extension(EXTENSION_OID.freshestCrl) ||
    certificate.readExtension(EXTENSION_OID.authorityInfoAccess, readOcspAddresses)?.length;
  if (revocable)
    throw untrustedCertificateRefusal(certificate, 'has noRevAvail, though it is a CA or names a source of revocation');
}

/**
 * Throws a `Refusal` for the first fault from the top. `certificates` start with the signer. The anchor's own limits on
 * names and path length bind what is below it (RFC 5937).
 */
export function validateCertificationPath(
  certificates: readonly Certificate[],
  anchor: { certificate: Certificate; expires: boolean },
): undefined {
  const downwards = certificates.toReversed();
  const constraints: NameConstraints[] = [];
  let issuer = anchor.certificate;
  let room = Infinity;
  let strictest = issuer;

  for (const [index, certificate] of downwards.entries()) {
    // Old roots have no basicConstraints, and an anchor that does not expire is a bare name and key.
    assertMayIssueCertificates(issuer, index === 0 && (isLegacyRoot(issuer) || !anchor.expires));
    if (index > 0 && !issuer.selfIssued && room-- <= 0) {
      throw untrustedCertificateRefusal(
        strictest,
        `has a path length limit that does not allow the CA ${issuer.label} below it`,
      );
    }
    const { pathLength = Infinity } = issuer.basicConstraints ?? {};
    if (pathLength < room) [room, strictest] = [pathLength, issuer];

    const own = readNameConstraints(issuer);
    if (own) constraints.push(own);
    if (!certificate.selfIssued || index === downwards.length - 1) {
      const fault = findNameConstraintViolation(certificate, constraints);
      if (fault) throw untrustedCertificateRefusal(certificate, fault);
    }
    assertExtensionsAcceptable(certificate);
    issuer = certificate;
  }
  const fault = findPolicyViolation(downwards, anchor.certificate);
  if (fault) throw untrustedCertificateRefusal(fault.certificate, fault.text);
}
