// The sandbox's certificate authority. Only its root certificate is saved; leaf certificates are issued on first use.
import { createPrivateKey, createPublicKey, randomBytes, X509Certificate } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { createKeyPair, exportPrivateKeyPem } from '../jws/key-pair.js';
import { getOrganizationCountry } from '../mandate/serial-number.js';
import { encodeDerElement, encodeDerSequence } from '../pki/der-writer.js';
import { SANDBOX_ROOT_ORGANIZATION } from '../common/sandbox-root.js';
import {
  createRootCa,
  issueCertificate,
  issueCrl,
  issuePersonCertificate,
  issueRepresentativeCertificate,
  issueSealCertificate,
} from '../issuing/certificates.js';
import type { IssuedCertificate, CertificateSubjectAttributes } from '../issuing/certificates.js';
import type { SandboxStateStore } from './state-store.js';

export interface SandboxCompany {
  id: string;
  name: string;
}

/** Selects the certificate that signs a sandbox credential. An `impostor` certificate chains to an untrusted root. */
export type SandboxSignerKind = 'seal' | 'representative' | 'manager' | 'impostor' | 'revoked seal';

export const SANDBOX_NOTARY_COMPANY: SandboxCompany = { id: 'VATES-Q0000031J', name: 'Sandbox Notaries' };

const SAMPLE_MANAGER_CERT_SUBJECT = {
  givenName: 'Marta',
  surname: 'Modelo',
  commonName: 'Marta Modelo',
  serialNumber: 'IDCES-11111111H',
};
// Every revoked seal certificate has this serial number, so the entries of the sandbox's CRL never change.
const REVOKED_SAMPLE_CERT_SERIAL = '4dead0';
const DNS_NAME_TAG = 0x82;
const SUBJECT_ALT_NAME_OID = '2.5.29.17';

async function loadOrCreateRootCertificate(state: SandboxStateStore): Promise<IssuedCertificate> {
  const generate = async (): Promise<{ pem: string; key: string; subject: CertificateSubjectAttributes }> => {
    const commonName = `Sandbox Root ${randomBytes(4).toString('hex')}, not for production`;
    const root = await createRootCa({ subject: { organizationName: SANDBOX_ROOT_ORGANIZATION, commonName } });
    return { pem: root.pem, key: exportPrivateKeyPem(root.privateKey), subject: root.subject };
  };
  const { pem, key, subject } =
    state.get<Awaited<ReturnType<typeof generate>>>('root') ?? state.putIfAbsent('root', await generate());
  const { raw: der, serialNumber } = new X509Certificate(pem);
  const keys = { privateKey: createPrivateKey(key), publicKey: createPublicKey(key) };
  return { ...keys, der, pem, x5c: [der.toString('base64')], serialNumber, subject, issuer: undefined };
}

export class SandboxCa {
  readonly root: IssuedCertificate;
  /** The root certificate's serial number, which makes the URLs of revocation lists unique to this sandbox. */
  readonly id: string;
  readonly listsUrl: string;
  readonly #stateStore: SandboxStateStore;
  readonly #signerCertificateCache = new LRUCache<string, Promise<IssuedCertificate>>({ max: 1000 });

  private constructor(root: IssuedCertificate, stateStore: SandboxStateStore, listsUrl: string) {
    this.root = root;
    this.id = root.serialNumber.toLowerCase();
    this.#stateStore = stateStore;
    this.listsUrl = `${listsUrl}/${this.id}`;
  }

  static async open(state: SandboxStateStore, listsUrl: string): Promise<SandboxCa> {
    return new SandboxCa(await loadOrCreateRootCertificate(state), state, listsUrl);
  }

  getOrIssueSignerCertificate(company: SandboxCompany, role: SandboxSignerKind): Promise<IssuedCertificate> {
    const key = JSON.stringify([company.id, company.name, role]);
    const signer = this.#signerCertificateCache.get(key) ?? this.#issueSignerCertificate(company, role);
    this.#signerCertificateCache.set(key, signer);
    return signer;
  }

  async createCrl(): Promise<Buffer> {
    return (await issueCrl(this.root, { revoked: [{ serialNumber: REVOKED_SAMPLE_CERT_SERIAL }] })).der;
  }

  /** Returns the PEM private key with which the sandbox's gateway signs tokens. The key is generated on first use. */
  getGatewaySigningKeyPem(type: 'ec' | 'rsa'): string {
    const generate = (): string =>
      exportPrivateKeyPem((type === 'ec' ? createKeyPair() : createKeyPair(type, { modulusLength: 2048 })).privateKey);
    return (
      this.#stateStore.get<string>(`signing-${type}`) ?? this.#stateStore.putIfAbsent(`signing-${type}`, generate())
    );
  }

  /** Issues the certificate that identifies the gateway at `host` to wallets in OpenID4VP requests. */
  issueAccessCertificate(host: string): Promise<IssuedCertificate> {
    const subjectAltName = {
      oid: SUBJECT_ALT_NAME_OID,
      value: encodeDerSequence(encodeDerElement(DNS_NAME_TAG, Buffer.from(host))),
    };
    return issueCertificate(this.root, { subject: { commonName: 'Sandbox gateway' }, extensions: [subjectAltName] });
  }

  async #issueSignerCertificate({ id, name }: SandboxCompany, role: SandboxSignerKind): Promise<IssuedCertificate> {
    const crlUrls = [`${this.listsUrl}/root.crl`];
    const company = { organizationIdentifier: id, organizationName: name, country: getOrganizationCountry(id) ?? 'ES' };
    const subject = { ...company, commonName: `${name} seal` };
    switch (role) {
      case 'seal':
        return issueSealCertificate(this.root, { crlUrls, subject });
      case 'revoked seal':
        return issueSealCertificate(this.root, { crlUrls, subject, serialNumber: REVOKED_SAMPLE_CERT_SERIAL });
      case 'representative':
        return issueRepresentativeCertificate(this.root, {
          crlUrls,
          subject: { ...company, commonName: 'Ana Ejemplo' },
        });
      case 'manager':
        return issuePersonCertificate(this.root, { crlUrls, subject: SAMPLE_MANAGER_CERT_SUBJECT });
      case 'impostor':
        return issueSealCertificate(
          await createRootCa({ subject: { organizationName: 'Nobody', commonName: 'Unknown CA' } }),
          {
            subject,
          },
        );
    }
  }
}
