// Whether an OCSP answer may be believed: RFC 6960 §3.2 and §4.2.2.
import { hash } from 'node:crypto';
import type { Certificate } from './certificate.js';
import { KEY_PURPOSE, unknownCritical } from './extensions.js';
import type { OcspAnswer } from './ocsp.js';
import { linkFault, sameCa } from './paths.js';
import { isSignedBy, refusedAlgorithm, refusedKey } from './signature.js';
import { appointedSigners, ON_HOLD, unknown, untimely, type Inquiry, type Status } from './revocation-status.js';
import { UNDERSTOOD } from './path-validation.js';

export interface VerifiedAnswer extends Omit<OcspAnswer, 'signed' | 'certificates'> {
  /** The responder, where the CA delegated to one. */
  delegate?: Certificate;
  /** The responder, where it has its authority from the anchor's source of trust. */
  appointed?: Certificate;
}

const HOUR_MS = 3_600_000;

/** An answer without a nextUpdate promises nothing, but responders that read a CRL date it by that CRL. */
export const endOfAnswer = ({ thisUpdate, nextUpdate, delegate }: VerifiedAnswer): number =>
  Math.min(nextUpdate ?? thisUpdate + HOUR_MS, delegate?.notAfter ?? Infinity);

function delegationFault(responder: Certificate, { at, now }: Inquiry): string | undefined {
  if (!responder.extendedKeyUsage?.includes(KEY_PURPOSE.ocspSigning)) return 'lacks the OCSPSigning purpose';
  const { keyUsage, notBefore, notAfter } = responder;
  if (keyUsage && !keyUsage.has('digitalSignature') && !keyUsage.has('nonRepudiation')) return 'may not sign';
  if (unknownCritical(responder.extensions, UNDERSTOOD)) return 'has a critical extension that is not understood';
  return notBefore > Math.max(at, now) || notAfter < at ? 'is outside its validity' : undefined;
}

/** Throws an Error unless the issuer signed the answer, or a responder that may speak for it. */
export function verifyAnswer({ signed, certificates, ...answer }: OcspAnswer, inquiry: Inquiry): VerifiedAnswer {
  const { issuer } = inquiry;
  const algorithm = refusedAlgorithm(signed);
  if (algorithm) throw new Error(`its answer is signed with ${algorithm}, which is not accepted`);
  const signedIt = ({ publicKey }: Certificate): boolean => !refusedKey(publicKey) && isSignedBy(signed, publicKey);
  if (signedIt(issuer)) return answer;

  let fault = 'its answer is not signed by the CA or by a responder that the CA certified';
  for (const delegate of certificates) {
    if (delegate.issuer.key !== issuer.subject.key || linkFault(delegate, issuer) || !signedIt(delegate)) continue;
    const why = delegationFault(delegate, inquiry);
    if (!why) return { ...answer, delegate };
    fault = `its certificate ${why}`;
  }
  const appointed = appointedSigners(inquiry).find(signedIt);
  if (appointed) return { ...answer, appointed };
  throw new Error(fault);
}

export function statusFromAnswer(answer: VerifiedAnswer, inquiry: Inquiry): Status {
  const { status, thisUpdate, appointed } = answer;
  if (appointed && !appointedSigners(inquiry).some((signer) => sameCa(signer, appointed))) {
    return unknown('the OCSP responder may no longer speak for the CA');
  }
  const until = endOfAnswer(answer);
  const late = untimely(thisUpdate, until, inquiry);
  if (typeof status === 'object' && !(late && status.reason === ON_HOLD)) {
    return { kind: 'revoked', source: 'OCSP', ...status };
  }
  // Not before a revocation: anyone can change a certificate's digest, by giving an ECDSA signature its second form.
  const { der } = inquiry.certificate;
  if (!answer.certHashes.every(({ algorithm, digest }) => algorithm && hash(algorithm, der, 'buffer').equals(digest))) {
    return unknown("the OCSP answer's certHash is not that of this certificate");
  }
  if (late) return unknown(`the OCSP answer ${late}`);
  return status === 'good' ? { kind: 'good', source: 'OCSP', until } : unknown('the OCSP responder does not know it');
}
