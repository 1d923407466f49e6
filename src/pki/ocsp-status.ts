// Verifies an OCSP response and derives the certificate's status from it: RFC 6960 §3.2 and §4.2.2.
import { hash } from 'node:crypto';
import type { Certificate } from './certificate.js';
import { KEY_PURPOSE_OID, findUnknownCriticalExtension } from './extensions.js';
import type { OcspResponse } from './ocsp.js';
import { findIssuerSignatureIssue, hasSameSubjectAndKey } from './paths.js';
import { isDerSignedBy, describeUnacceptableAlgorithm, describeUnacceptableKey } from './signature.js';
import {
  getAnchorStatusSigners,
  REASON_CERTIFICATE_HOLD,
  unknownStatus,
  findFreshnessIssue,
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

function findDelegatedResponderIssue(responder: Certificate, { at, now }: RevocationQuery): string | undefined {
  if (!responder.extendedKeyUsage?.includes(KEY_PURPOSE_OID.ocspSigning)) return 'lacks the OCSPSigning purpose';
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
      findIssuerSignatureIssue(delegatedResponder, issuer) ||
      !hasSignedResponse(delegatedResponder)
    ) {
      continue;
    }
    const responderIssue = findDelegatedResponderIssue(delegatedResponder, query);
    if (!responderIssue) return { ...response, delegatedResponder };
    issue = `its certificate ${responderIssue}`;
  }
  const listedResponder = getAnchorStatusSigners(query).find(hasSignedResponse);
  if (listedResponder) return { ...response, listedResponder };
  throw new Error(issue);
}

export function getStatusFromOcspResponse(response: VerifiedOcspResponse, query: RevocationQuery): RevocationStatus {
  const { status, thisUpdate, listedResponder } = response;
  if (
    listedResponder &&
    !getAnchorStatusSigners(query).some((signer) => hasSameSubjectAndKey(signer, listedResponder))
  ) {
    return unknownStatus('the OCSP responder may no longer speak for the CA');
  }
  const until = getOcspResponseExpiry(response);
  const freshnessIssue = findFreshnessIssue(thisUpdate, until, query);
  if (typeof status === 'object' && !(freshnessIssue && status.reason === REASON_CERTIFICATE_HOLD)) {
    return { kind: 'revoked', source: 'OCSP', ...status };
  }
  // certHash is checked only after the revoked case. ECDSA signatures are malleable, so anyone could change a revoked
  // certificate's hash to cause a mismatch.
  const { der } = query.certificate;
  if (
    !response.certHashes.every(({ algorithm, digest }) => algorithm && hash(algorithm, der, 'buffer').equals(digest))
  ) {
    return unknownStatus("the OCSP answer's certHash is not that of this certificate");
  }
  if (freshnessIssue) return unknownStatus(`the OCSP answer ${freshnessIssue}`);
  return status === 'good'
    ? { kind: 'good', source: 'OCSP', until }
    : unknownStatus('the OCSP responder does not know it');
}
