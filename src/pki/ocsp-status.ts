// Verifies an OCSP response and derives the certificate's status from it: RFC 6960 §3.2 and §4.2.2.
import { hash } from 'node:crypto';
import type { Certificate } from './certificate.js';
import { EXTENDED_KEY_USAGE_OID, findUnknownCriticalExtension } from './extensions.js';
import type { OcspResponse } from './ocsp.js';
import { findCertSignatureRefusal, hasSameSubjectAndKey } from './paths.js';
import { isDerSignedBy, describeUnacceptableAlgorithm, describeUnacceptableKey } from './signature.js';
import {
  getListedOcspAndCrlSigners,
  REASON_CERTIFICATE_HOLD,
  unknownRevocationStatus,
  findCrlOrOcspDateProblem,
  type RevocationQuery,
  type RevocationStatus,
} from './revocation-status.js';
import { KNOWN_CERTIFICATE_EXTENSIONS } from './path-validation.js';

export interface VerifiedOcspResponse extends Omit<OcspResponse, 'signed' | 'certificates'> {
  /** The responder's certificate, if the response was signed by a responder that the CA certified. */
  delegatedResponder?: Certificate;
  /**
   * The responder's certificate, if the responder is authorised by the trusted list that names the CA, and not by the
   * CA itself.
   */
  listedResponder?: Certificate;
}

const DEFAULT_OCSP_LIFETIME_MS = 3_600_000;

/**
 * Returns when an OCSP response expires. A response without nextUpdate still gets a default lifetime, because
 * responders that are backed by a CRL set thisUpdate to the date of that CRL.
 */
export const getOcspResponseExpiry = ({ thisUpdate, nextUpdate, delegatedResponder }: VerifiedOcspResponse): number =>
  Math.min(nextUpdate ?? thisUpdate + DEFAULT_OCSP_LIFETIME_MS, delegatedResponder?.notAfter ?? Infinity);

function findOcspResponderCertDefect(responder: Certificate, { at, now }: RevocationQuery): string | undefined {
  if (!responder.extendedKeyUsage?.includes(EXTENDED_KEY_USAGE_OID.ocspSigning)) return 'lacks the OCSPSigning purpose';
  const { keyUsage, notBefore, notAfter } = responder;
  if (keyUsage && !keyUsage.has('digitalSignature') && !keyUsage.has('nonRepudiation')) return 'may not sign';
  if (findUnknownCriticalExtension(responder.extensions, KNOWN_CERTIFICATE_EXTENSIONS)) {
    return 'has a critical extension that is not understood';
  }
  return notBefore > Math.max(at, now) || notAfter < at ? 'is outside its validity' : undefined;
}

/** Throws an Error unless the OCSP response was signed by the issuing CA or by a responder authorised for that CA. */
export function verifyOcspResponse(
  { signed, certificates, ...response }: OcspResponse,
  query: RevocationQuery,
): VerifiedOcspResponse {
  const { issuer } = query;
  const algorithm = describeUnacceptableAlgorithm(signed);
  if (algorithm) throw new Error(`its answer is signed with ${algorithm}, which is not accepted`);
  const hasSignedResponse = ({ publicKey }: Certificate): boolean =>
    !describeUnacceptableKey(publicKey) && isDerSignedBy(signed, publicKey);
  if (hasSignedResponse(issuer)) return response;

  let issue = 'its answer is not signed by the CA or by a responder that the CA certified';
  for (const delegatedResponder of certificates) {
    if (
      delegatedResponder.issuer.comparisonKey !== issuer.subject.comparisonKey ||
      findCertSignatureRefusal(delegatedResponder, issuer) ||
      !hasSignedResponse(delegatedResponder)
    ) {
      continue;
    }
    const responderIssue = findOcspResponderCertDefect(delegatedResponder, query);
    if (!responderIssue) return { ...response, delegatedResponder };
    issue = `its certificate ${responderIssue}`;
  }
  const listedResponder = getListedOcspAndCrlSigners(query).find(hasSignedResponse);
  if (listedResponder) return { ...response, listedResponder };
  throw new Error(issue);
}

export function getStatusFromOcspResponse(response: VerifiedOcspResponse, query: RevocationQuery): RevocationStatus {
  const { status, thisUpdate, listedResponder } = response;
  if (
    listedResponder &&
    !getListedOcspAndCrlSigners(query).some((signer) => hasSameSubjectAndKey(signer, listedResponder))
  ) {
    return unknownRevocationStatus('the OCSP responder may no longer speak for the CA');
  }
  const until = getOcspResponseExpiry(response);
  const freshnessIssue = findCrlOrOcspDateProblem(thisUpdate, until, query);
  if (typeof status === 'object' && !(freshnessIssue && status.reason === REASON_CERTIFICATE_HOLD)) {
    return { kind: 'revoked', source: 'OCSP', ...status };
  }
  // certHash is checked only after the revoked case. ECDSA signatures are malleable, so anyone could change a revoked
  // certificate's hash to cause a mismatch.
  const { der } = query.certificate;
  if (
    !response.certHashes.every(({ algorithm, digest }) => algorithm && hash(algorithm, der, 'buffer').equals(digest))
  ) {
    return unknownRevocationStatus("the OCSP answer's certHash is not that of this certificate");
  }
  if (freshnessIssue) return unknownRevocationStatus(`the OCSP answer ${freshnessIssue}`);
  return status === 'good'
    ? { kind: 'good', source: 'OCSP', until }
    : unknownRevocationStatus('the OCSP responder does not know it');
}
