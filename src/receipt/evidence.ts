import type { UsedList, Witness } from '../credential/verdict.js';
import type { Route } from '../eidas/trusted-path.js';
import type { Certificate } from '../pki/certificate.js';
import type { StatusDocument } from '../pki/revocation-status.js';

export interface UsedDocument {
  document: StatusDocument;
  /** The certificates whose status rests on it. */
  about: Set<Certificate>;
}

/** What one verification rested on, each thing once, in the order of its first use. */
export class Evidence implements Witness {
  /** By the signer's fingerprint. */
  readonly routes = new Map<string, Route>();
  /** By the document's bytes. */
  readonly documents = new Map<Buffer, UsedDocument>();
  readonly lists = new Map<string, UsedList>();
  readonly audiences = new Set<string>();

  readonly route = (route: Route): void => {
    const [signer = route.path.anchor.certificate] = route.path.certificates;
    this.routes.set(signer.fingerprint, route);
  };

  readonly document = (certificate: Certificate, document: StatusDocument): void => {
    const bytes = document.kind === 'crl' ? document.crl.der : document.answer;
    const about = this.documents.get(bytes)?.about ?? new Set();
    this.documents.set(bytes, { document, about: about.add(certificate) });
  };

  readonly statusList = (list: UsedList): void => void this.lists.set(`${list.format} ${list.url}`, list);

  readonly audience = (name: string): void => void this.audiences.add(name);
}
