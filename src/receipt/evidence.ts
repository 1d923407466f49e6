import type { StatusListEvidence, EvidenceCollector } from '../credential/verdict.js';
import type { TrustedPath } from '../eidas/signer.js';
import type { Certificate } from '../pki/certificate.js';
import type { RevocationDocument } from '../pki/revocation-status.js';

export interface RevocationEvidence {
  document: RevocationDocument;
  /** The certificates whose revocation status was determined from this CRL or OCSP response. */
  about: Set<Certificate>;
}

/**
 * The certificate paths, revocation documents and status lists that one verification used, without duplicates and in
 * order of first use.
 */
export class CollectedVerificationEvidence implements EvidenceCollector {
  /** Validated certificate paths, keyed by the signing certificate's fingerprint. */
  readonly trustedPaths = new Map<string, TrustedPath>();
  /** CRLs and OCSP responses, keyed by the Buffer that holds the document. */
  readonly revocationDocuments = new Map<Buffer, RevocationEvidence>();
  readonly statusLists = new Map<string, StatusListEvidence>();
  readonly audiences = new Set<string>();

  readonly route = (route: TrustedPath): void => {
    const [signer = route.path.anchor.certificate] = route.path.certificates;
    this.trustedPaths.set(signer.fingerprint, route);
  };

  readonly document = (certificate: Certificate, document: RevocationDocument): void => {
    const bytes = document.kind === 'crl' ? document.crl.der : document.answer;
    const about = this.revocationDocuments.get(bytes)?.about ?? new Set();
    this.revocationDocuments.set(bytes, { document, about: about.add(certificate) });
  };

  readonly statusList = (list: StatusListEvidence): void =>
    void this.statusLists.set(`${list.format} ${list.url}`, list);

  readonly audience = (name: string): void => void this.audiences.add(name);
}
