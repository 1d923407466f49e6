// A sandbox's own CA. Only the root is kept: the certificates below it are made when they are first needed.
import { createPrivateKey, createPublicKey, randomBytes, X509Certificate } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { newKeyPair, pemOf } from '../jws/key-pair.js';
import { countryOf } from '../mandate/serial-number.js';
import { element, sequence } from '../pki/der-writer.js';
import { SANDBOX_AUTHORITY } from '../common/sandbox-root.js';
import {
  createRoot,
  issueCertificate,
  issueCrl,
  issuePerson,
  issueRepresentative,
  issueSeal,
} from '../issuing/certificates.js';
import type { Issued, Subject } from '../issuing/certificates.js';
import type { Shelf } from './state-store.js';

export interface Company {
  id: string;
  name: string;
}

export type Role = 'seal' | 'representative' | 'manager' | 'impostor' | 'revoked seal';

export const NOTARY: Company = { id: 'VATES-Q0000031J', name: 'Sandbox Notaries' };

const MANAGER = { givenName: 'Marta', surname: 'Modelo', commonName: 'Marta Modelo', serialNumber: 'IDCES-11111111H' };
// Every revoked seal has this number, so the CRL never changes.
const REVOKED_SERIAL = '4dead0';
const DNS_NAME = 0x82;
const SUBJECT_ALT_NAME = '2.5.29.17';

async function rootOn(shelf: Shelf): Promise<Issued> {
  const make = async (): Promise<{ pem: string; key: string; subject: Subject }> => {
    const commonName = `Sandbox Root ${randomBytes(4).toString('hex')}, not for production`;
    const root = await createRoot({ subject: { organizationName: SANDBOX_AUTHORITY, commonName } });
    return { pem: root.pem, key: pemOf(root.privateKey), subject: root.subject };
  };
  const { pem, key, subject } = shelf.get<Awaited<ReturnType<typeof make>>>('root') ?? shelf.keep('root', await make());
  const { raw: der, serialNumber } = new X509Certificate(pem);
  const keys = { privateKey: createPrivateKey(key), publicKey: createPublicKey(key) };
  return { ...keys, der, pem, x5c: [der.toString('base64')], serialNumber, subject, issuer: undefined };
}

export class Authority {
  readonly root: Issued;
  /** Tells its lists from those of another sandbox. */
  readonly id: string;
  readonly listsUrl: string;
  readonly #shelf: Shelf;
  readonly #signers = new LRUCache<string, Promise<Issued>>({ max: 1000 });

  private constructor(root: Issued, shelf: Shelf, listsUrl: string) {
    this.root = root;
    this.id = root.serialNumber.toLowerCase();
    this.#shelf = shelf;
    this.listsUrl = `${listsUrl}/${this.id}`;
  }

  static async open(shelf: Shelf, listsUrl: string): Promise<Authority> {
    return new Authority(await rootOn(shelf), shelf, listsUrl);
  }

  signer(company: Company, role: Role): Promise<Issued> {
    const key = JSON.stringify([company.id, company.name, role]);
    const signer = this.#signers.get(key) ?? this.#issue(company, role);
    this.#signers.set(key, signer);
    return signer;
  }

  async crl(): Promise<Buffer> {
    return (await issueCrl(this.root, { revoked: [{ serialNumber: REVOKED_SERIAL }] })).der;
  }

  /** A key for the gateway's tokens, as PEM. */
  signingKey(type: 'ec' | 'rsa'): string {
    const make = (): string =>
      pemOf((type === 'ec' ? newKeyPair() : newKeyPair(type, { modulusLength: 2048 })).privateKey);
    return this.#shelf.get<string>(`signing-${type}`) ?? this.#shelf.keep(`signing-${type}`, make());
  }

  /** What the gateway at `host` shows to wallets. */
  accessCertificate(host: string): Promise<Issued> {
    const names = { oid: SUBJECT_ALT_NAME, value: sequence(element(DNS_NAME, Buffer.from(host))) };
    return issueCertificate(this.root, { subject: { commonName: 'Sandbox gateway' }, extensions: [names] });
  }

  async #issue({ id, name }: Company, role: Role): Promise<Issued> {
    const crlUrls = [`${this.listsUrl}/root.crl`];
    const company = { organizationIdentifier: id, organizationName: name, country: countryOf(id) ?? 'ES' };
    const subject = { ...company, commonName: `${name} seal` };
    switch (role) {
      case 'seal':
        return issueSeal(this.root, { crlUrls, subject });
      case 'revoked seal':
        return issueSeal(this.root, { crlUrls, subject, serialNumber: REVOKED_SERIAL });
      case 'representative':
        return issueRepresentative(this.root, { crlUrls, subject: { ...company, commonName: 'Ana Ejemplo' } });
      case 'manager':
        return issuePerson(this.root, { crlUrls, subject: MANAGER });
      case 'impostor':
        return issueSeal(await createRoot({ subject: { organizationName: 'Nobody', commonName: 'Unknown CA' } }), {
          subject,
        });
    }
  }
}
