// RFC 5280 §6.1 for a path whose names and signatures are linked. Dates and revocation are judged apart, at each use.
import { Refusal } from '../common/refusal.js';
import { REISSUE, type Certificate } from './certificate.js';
import { EXTENSION, readOcspAddresses, unknownCritical } from './extensions.js';
import { constraintsOf, nameFault, type NameConstraints } from './name-constraints.js';
import { policyFault } from './policies.js';

export const UNDERSTOOD: readonly string[] = Object.values(EXTENSION);

export const untrusted = (certificate: Certificate, fault: string): Refusal =>
  new Refusal('certificate_untrusted', `Certificate ${certificate.label} ${fault}.`, { fix: REISSUE });

const isOldRoot = ({ selfIssued, version, keyUsage }: Certificate): boolean =>
  selfIssued && (version < 3 || keyUsage?.has('keyCertSign') === true);

function assertMayIssue(issuer: Certificate, presumedCa: boolean): void {
  if (!(issuer.basicConstraints?.ca ?? presumedCa)) {
    throw untrusted(issuer, 'has issued a certificate, but is not a CA');
  }
  if (issuer.keyUsage?.has('keyCertSign') === false) {
    throw untrusted(issuer, 'has issued a certificate, but its key usage lacks keyCertSign');
  }
}

function assertUnderstood(certificate: Certificate): void {
  const unknown = unknownCritical(certificate.extensions, UNDERSTOOD);
  if (unknown) throw untrusted(certificate, `has the critical extension ${unknown}, which is not understood`);
  if (!certificate.extension(EXTENSION.noRevAvail)) return;
  // RFC 9608 §3
  const revocable =
    certificate.isCa ||
    certificate.extension(EXTENSION.crlDistributionPoints) ||
    certificate.extension(EXTENSION.freshestCrl) ||
    certificate.readExtension(EXTENSION.authorityInfoAccess, readOcspAddresses)?.length;
  if (revocable) throw untrusted(certificate, 'has noRevAvail, though it is a CA or names a source of revocation');
}

/**
 * Throws a `Refusal` for the first fault from the top. `certificates` start with the signer. The anchor's own limits on
 * names and path length bind what is below it (RFC 5937).
 */
export function validatePath(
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
    assertMayIssue(issuer, index === 0 && (isOldRoot(issuer) || !anchor.expires));
    if (index > 0 && !issuer.selfIssued && room-- <= 0) {
      throw untrusted(strictest, `has a path length limit that does not allow the CA ${issuer.label} below it`);
    }
    const { pathLength = Infinity } = issuer.basicConstraints ?? {};
    if (pathLength < room) [room, strictest] = [pathLength, issuer];

    const own = constraintsOf(issuer);
    if (own) constraints.push(own);
    if (!certificate.selfIssued || index === downwards.length - 1) {
      const fault = nameFault(certificate, constraints);
      if (fault) throw untrusted(certificate, fault);
    }
    assertUnderstood(certificate);
    issuer = certificate;
  }
  const fault = policyFault(downwards, anchor.certificate);
  if (fault) throw untrusted(fault.certificate, fault.text);
}
