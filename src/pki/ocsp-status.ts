// Whether an OCSP answer may be believed: RFC 6960 §3.2 and §4.2.2.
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
  /** The responder, where the CA delegated to one. */
  delegatedResponder?: Certificate;
  /** The responder, where it has its authority from the anchor's source of trust. */
  listedResponder?: Certificate;
}

const DEFAULT_OCSP_LIFETIME_MS = 3_600_000;

/** An answer without a nextUpdate promises nothing, but responders that read a CRL date it by that CRL. */
export const getOcspResponseExpiry = ({ thisUpdate, nextUpdate, delegatedResponder }: VerifiedOcspResponse): number =>
  Math.min(nextUpdate ?? thisUpdate + DEFAULT_OCSP_LIFETIME_MS, delegatedResponder?.notAfter ?? Infinity);

function findDelegatedResponderIssue(responder: Certificate, { at, now }: RevocationQuery): string | undefined {
  if (!responder.extendedKeyUsage?.includes(KEY_PURPOSE_OID.ocspSigning)) return 'lacks the OCSPSigning purpose';
  const { keyUsage, notBefore, notAfter } = responder;
  if (keyUsage && !keyUsage.has('digitalSignature') && !keyUsage.has('nonRepudiation')) return 'may not sign';
  if (findUnknownCriticalExtension(responder.extensions, KNOWN_CERTIFICATE_EXTENSIONS))
    return 'has a critical extension that is not understood';
  return notBefore > Math.max(at, now) || notAfter < at ? 'is outside its validity' : undefined;
}

/** Throws an Error unless the issuer signed the answer, or a responder that may speak for it. */
export function verifyOcspResponse(
  { signed, certificates, ...answer }: OcspResponse,
  inquiry: RevocationQuery,
): VerifiedOcspResponse {
  const { issuer } = inquiry;
  const algorithm = describeUnacceptableAlgorithm(signed);
  if (algorithm) throw new Error(`its answer is signed with ${algorithm}, which is not accepted`);
  const signedIt = ({ publicKey }: Certificate): boolean =>
    !describeUnacceptableKey(publicKey) && isDerSignedBy(signed, publicKey);
  if (signedIt(issuer)) return answer;

  let fault = 'its answer is not signed by the CA or by a responder that the CA certified';
  for (const delegatedResponder of certificates) {
    if (
      delegatedResponder.issuer.comparisonKey !== issuer.subject.comparisonKey ||
      findIssuerSignatureIssue(delegatedResponder, issuer) ||
      !signedIt(delegatedResponder)
    )
      continue;
    const why = findDelegatedResponderIssue(delegatedResponder, inquiry);
    if (!why) return { ...answer, delegatedResponder };
    fault = `its certificate ${why}`;
  }
  const listedResponder = getAnchorStatusSigners(inquiry).find(signedIt);
  if (listedResponder) return { ...answer, listedResponder };
  throw new Error(fault);
}

export function getStatusFromOcspResponse(answer: VerifiedOcspResponse, inquiry: RevocationQuery): RevocationStatus {
  const { status, thisUpdate, listedResponder } = answer;
  if (
    listedResponder &&
    !getAnchorStatusSigners(inquiry).some((signer) => hasSameSubjectAndKey(signer, listedResponder))
  ) {
    return unknownStatus('the OCSP responder may no longer speak for the CA');
  }
  const until = getOcspResponseExpiry(answer);
  const late = findFreshnessIssue(thisUpdate, until, inquiry);
  if (typeof status === 'object' && !(late && status.reason === REASON_CERTIFICATE_HOLD)) {
    return { kind: 'revoked', source: 'OCSP', ...status };
  }
  // Not before a revocation: anyone can change a certificate's digest, by giving an ECDSA signature its second form.
  const { der } = inquiry.certificate;
  if (!answer.certHashes.every(({ algorithm, digest }) => algorithm && hash(algorithm, der, 'buffer').equals(digest))) {
    return unknownStatus("the OCSP answer's certHash is not that of this certificate");
  }
  if (late) return unknownStatus(`the OCSP answer ${late}`);
  return status === 'good'
    ? { kind: 'good', source: 'OCSP', until }
    : unknownStatus('the OCSP responder does not know it');
}
