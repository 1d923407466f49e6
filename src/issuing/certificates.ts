// Issues throwaway X.509 certificates and CRLs, for demonstrations and tests.
import 'reflect-metadata';
import { createHash, createPublicKey, randomBytes, webcrypto, type KeyObject } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { createKeyPair } from '../jws/key-pair.js';
import { encodeOid, encodeDerSequence } from '../pki/der-writer.js';
import { EXTENSION_OID, KEY_USAGES, type KeyUsage } from '../pki/extensions.js';
import { NAME_ATTRIBUTE_OIDS, type DnAttributeName } from '../pki/name.js';

/** The attributes of a certificate's subject name. Setting an attribute to undefined removes the preset's default. */
export type CertificateSubjectAttributes = Partial<Record<DnAttributeName, string | undefined>>;
export type CertificateKeyType = 'P-256' | 'P-384' | 'P-521' | 'RSA' | 'Ed25519';
type DateOrEpochMs = Date | number;

export interface RawX509Extension {
  oid: string;
  critical?: boolean;
  /** The DER-encoded value of the extension. */
  value: Uint8Array;
}

export interface X509SigningOptions {
  hash?: 'SHA-1' | 'SHA-256' | 'SHA-384' | 'SHA-512';
  /** Sign with RSASSA-PSS instead of PKCS #1 v1.5. Applies only if the issuer has an RSA key. */
  pss?: boolean;
  extensions?: RawX509Extension[];
}

export interface IssueCertificateOptions extends X509SigningOptions {
  subject?: CertificateSubjectAttributes;
  /** The type of key pair to generate for the certificate (P-256 by default), or an existing private key. */
  key?: CertificateKeyType | KeyObject;
  /** The certificate's serial number in hexadecimal. */
  serialNumber?: string;
  /**
   * The start of the validity period. By default a leaf certificate is valid from one year ago for three years, and a
   * CA certificate from ten years ago for twenty years.
   */
  notBefore?: DateOrEpochMs;
  notAfter?: DateOrEpochMs;
  ca?: boolean;
  pathLength?: number;
  /** The certificate's key usages. An empty list omits the keyUsage extension. */
  keyUsage?: KeyUsage[];
  extendedKeyUsage?: string[];
  policies?: string[];
  /** The qualified certificate statements to put in the QCStatements extension. */
  qc?: { compliance?: boolean; qscd?: boolean; types?: (keyof typeof QC_TYPE_OIDS)[] };
  crlUrls?: string[];
  ocspUrls?: string[];
  /** Adds the noRevAvail extension (RFC 9608), which states that the certificate needs no revocation check. */
  noRevAvail?: boolean;
}

export interface IssuedCertificate {
  privateKey: KeyObject;
  publicKey: KeyObject;
  der: Buffer;
  pem: string;
  /**
   * The chain for a JWS `x5c` header: this certificate and its intermediate CAs, without the root. The chain of a root
   * certificate contains only that root.
   */
  x5c: string[];
  serialNumber: string;
  subject: CertificateSubjectAttributes;
  issuer: IssuedCertificate | undefined;
}

export interface IssueCrlOptions extends X509SigningOptions {
  revoked?: (
    IssuedCertificate | { serialNumber: string; at?: DateOrEpochMs; reason?: keyof typeof x509.X509CrlReason }
  )[];
  /** The CRL's issue time. By default the CRL is valid from one hour ago until one week from now. */
  thisUpdate?: DateOrEpochMs;
  nextUpdate?: DateOrEpochMs;
}

const HOUR_MS = 3_600_000;
const YEAR_MS = 365 * 24 * HOUR_MS;
const QC_STATEMENT_OID_PREFIX = '0.4.0.1862.1';
const QC_TYPE_OIDS = {
  signature: `${QC_STATEMENT_OID_PREFIX}.6.1`,
  seal: `${QC_STATEMENT_OID_PREFIX}.6.2`,
  website: `${QC_STATEMENT_OID_PREFIX}.6.3`,
};
const NIST_CURVE_BY_OPENSSL_NAME: Record<string, string> = {
  prime256v1: 'P-256',
  secp384r1: 'P-384',
  secp521r1: 'P-521',
};
const DER_NULL = Buffer.from([5, 0]);

function getOrGeneratePrivateKey(key: CertificateKeyType | KeyObject): KeyObject {
  if (typeof key !== 'string') return key;
  if (key === 'RSA') return createKeyPair('rsa', { modulusLength: 2048 }).privateKey;
  if (key === 'Ed25519') return createKeyPair('ed25519').privateKey;
  return createKeyPair('ec', { namedCurve: key }).privateKey;
}

async function importSigningKey(
  key: KeyObject,
  { hash = 'SHA-256', pss }: X509SigningOptions,
): Promise<{ signingKey: webcrypto.CryptoKey; signingAlgorithm: webcrypto.Algorithm }> {
  const rsa = pss ? { name: 'RSA-PSS', hash, saltLength: 32 } : { name: 'RSASSA-PKCS1-v1_5', hash };
  const ec = {
    name: 'ECDSA',
    hash,
    namedCurve: NIST_CURVE_BY_OPENSSL_NAME[key.asymmetricKeyDetails?.namedCurve ?? ''],
  };
  const type = key.asymmetricKeyType;
  const signingAlgorithm = type === 'rsa' ? rsa : type === 'ec' ? ec : { name: 'Ed25519' };
  const pkcs8 = key.export({ format: 'der', type: 'pkcs8' });
  const signingKey = await webcrypto.subtle.importKey('pkcs8', pkcs8, signingAlgorithm, false, ['sign']);
  return { signingKey, signingAlgorithm };
}

function toX509Name(subject: CertificateSubjectAttributes): x509.Name {
  const rdns = Object.entries(NAME_ATTRIBUTE_OIDS).flatMap(([name, id]): x509.JsonNameParams => {
    const value = subject[name as DnAttributeName];
    if (value === undefined) return [];
    if (name === 'emailAddress') return [{ [id]: [{ ia5String: value }] }];
    return [{ [id]: [name === 'country' ? { printableString: value } : { utf8String: value }] }];
  });
  return new x509.Name(rdns);
}

const exportSpki = (key: KeyObject): Buffer => key.export({ format: 'der', type: 'spki' });
const computeKeyIdentifier = (key: KeyObject): string =>
  createHash('sha256').update(exportSpki(key)).digest('hex').slice(0, 40);
const toX509Extension = ({ oid, critical = false, value }: RawX509Extension): x509.Extension =>
  new x509.Extension(oid, critical, new Uint8Array(value));

function buildQcStatements({ compliance, qscd, types }: NonNullable<IssueCertificateOptions['qc']>): RawX509Extension {
  const statements = [
    compliance && encodeDerSequence(encodeOid(`${QC_STATEMENT_OID_PREFIX}.1`)),
    qscd && encodeDerSequence(encodeOid(`${QC_STATEMENT_OID_PREFIX}.4`)),
    types?.length &&
      encodeDerSequence(
        encodeOid(`${QC_STATEMENT_OID_PREFIX}.6`),
        encodeDerSequence(...types.map((type) => encodeOid(QC_TYPE_OIDS[type]))),
      ),
  ];
  return {
    oid: EXTENSION_OID.qcStatements,
    value: encodeDerSequence(...statements.filter((item) => Buffer.isBuffer(item))),
  };
}

function buildCertificateExtensions(
  options: IssueCertificateOptions,
  key: KeyObject,
  issuerKey: KeyObject,
): x509.Extension[] {
  const { ca = false, extendedKeyUsage, policies, qc, crlUrls, ocspUrls, extensions = [] } = options;
  const usages = options.keyUsage ?? (ca ? ['keyCertSign', 'cRLSign'] : ['digitalSignature', 'nonRepudiation']);
  const usageFlags = usages.reduce((flags, usage) => flags | (1 << KEY_USAGES.indexOf(usage)), 0);
  const standardExtensions = [
    new x509.BasicConstraintsExtension(ca, options.pathLength, true),
    new x509.SubjectKeyIdentifierExtension(computeKeyIdentifier(key)),
    new x509.AuthorityKeyIdentifierExtension(computeKeyIdentifier(issuerKey)),
    usageFlags && new x509.KeyUsagesExtension(usageFlags, true),
    extendedKeyUsage?.length && new x509.ExtendedKeyUsageExtension(extendedKeyUsage),
    policies?.length && new x509.CertificatePolicyExtension(policies),
    crlUrls?.length && new x509.CRLDistributionPointsExtension(crlUrls),
    ocspUrls?.length && new x509.AuthorityInfoAccessExtension({ ocsp: ocspUrls }),
    qc && toX509Extension(buildQcStatements(qc)),
    options.noRevAvail && toX509Extension({ oid: EXTENSION_OID.noRevAvail, value: DER_NULL }),
  ].filter((extension) => extension instanceof x509.Extension);
  const overriddenOids = extensions.map((extension) => extension.oid);
  return [
    ...standardExtensions.filter(({ type }) => !overriddenOids.includes(type)),
    ...extensions.map(toX509Extension),
  ];
}

const toPem = (label: string, der: Buffer): string =>
  `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;

/** Issues a certificate signed by `issuer`, or a self-signed certificate if `issuer` is undefined. */
export async function issueCertificate(
  issuer: IssuedCertificate | undefined,
  options: IssueCertificateOptions = {},
): Promise<IssuedCertificate> {
  const { subject = { commonName: 'Demo certificate' }, serialNumber = `4${randomBytes(8).toString('hex').slice(1)}` } =
    options;
  const privateKey = getOrGeneratePrivateKey(options.key ?? 'P-256');
  const publicKey = createPublicKey(privateKey);
  const { rawData } = await x509.X509CertificateGenerator.create({
    serialNumber,
    subject: toX509Name(subject),
    issuer: toX509Name(issuer?.subject ?? subject),
    notBefore: new Date(options.notBefore ?? Date.now() - (options.ca ? 10 : 1) * YEAR_MS),
    notAfter: new Date(options.notAfter ?? Date.now() + (options.ca ? 10 : 2) * YEAR_MS),
    publicKey: new Uint8Array(exportSpki(publicKey)),
    extensions: buildCertificateExtensions(options, publicKey, issuer?.publicKey ?? publicKey),
    ...(await importSigningKey(issuer?.privateKey ?? privateKey, options)),
  });
  const der = Buffer.from(rawData);
  const x5c = [der.toString('base64'), ...(issuer?.issuer ? issuer.x5c : [])];
  return { privateKey, publicKey, der, pem: toPem('CERTIFICATE', der), x5c, serialNumber, subject, issuer };
}

export async function issueCrl(
  issuer: IssuedCertificate,
  options: IssueCrlOptions = {},
): Promise<{ der: Buffer; pem: string }> {
  const thisUpdate = new Date(options.thisUpdate ?? Date.now() - HOUR_MS);
  const { rawData } = await x509.X509CrlGenerator.create({
    issuer: toX509Name(issuer.subject),
    thisUpdate,
    nextUpdate: new Date(options.nextUpdate ?? Date.now() + 7 * 24 * HOUR_MS),
    extensions: [
      new x509.AuthorityKeyIdentifierExtension(computeKeyIdentifier(issuer.publicKey)),
      ...(options.extensions ?? []).map(toX509Extension),
    ],
    entries: (options.revoked ?? []).map((entry) => {
      const { at = thisUpdate, reason = 'keyCompromise' } = 'der' in entry ? {} : entry;
      return { serialNumber: entry.serialNumber, revocationDate: new Date(at), reason: x509.X509CrlReason[reason] };
    }),
    ...(await importSigningKey(issuer.privateKey, options)),
  });
  const der = Buffer.from(rawData);
  return { der, pem: toPem('X509 CRL', der) };
}

type IssueCertificateFunction = (
  issuer: IssuedCertificate,
  options?: IssueCertificateOptions,
) => Promise<IssuedCertificate>;

/**
 * Creates a function that issues certificates with default options. The caller's options replace the defaults, except
 * for `subject`, whose attributes are merged with the default attributes.
 */
const createIssueFunctionWithDefaults =
  (defaults: IssueCertificateOptions) =>
  (issuer: IssuedCertificate | undefined, options: IssueCertificateOptions = {}): Promise<IssuedCertificate> =>
    issueCertificate(issuer, { ...defaults, ...options, subject: { ...defaults.subject, ...options.subject } });

const DEMO_CA_SUBJECT = { country: 'ES', organizationName: 'Demo Trust Services' };
const DEMO_COMPANY_SUBJECT = {
  country: 'ES',
  organizationName: 'GoodAir S.L.',
  organizationIdentifier: 'VATES-B00000017',
};
const DEMO_PERSON_SUBJECT = { country: 'ES', givenName: 'Ana', surname: 'Ejemplo', serialNumber: 'IDCES-99999999R' };

export const createRootCa = (options?: IssueCertificateOptions): Promise<IssuedCertificate> =>
  createIssueFunctionWithDefaults({ ca: true, subject: { ...DEMO_CA_SUBJECT, commonName: 'Demo Root CA' } })(
    undefined,
    options,
  );

export const issueCa: IssueCertificateFunction = createIssueFunctionWithDefaults({
  ca: true,
  subject: { ...DEMO_CA_SUBJECT, commonName: 'Demo Issuing CA' },
});

/** Issues a company's qualified eIDAS seal certificate. */
export const issueSealCertificate: IssueCertificateFunction = createIssueFunctionWithDefaults({
  subject: { ...DEMO_COMPANY_SUBJECT, commonName: 'GoodAir seal' },
  policies: ['0.4.0.194112.1.1'],
  qc: { compliance: true, types: ['seal'] },
});

/** Issues a Spanish representative certificate, which identifies a person who legally represents a company. */
export const issueRepresentativeCertificate: IssueCertificateFunction = createIssueFunctionWithDefaults({
  subject: {
    ...DEMO_COMPANY_SUBJECT,
    ...DEMO_PERSON_SUBJECT,
    commonName: '99999999R Ana Ejemplo (R: B00000017)',
  },
  policies: ['0.4.0.194112.1.0', '2.16.724.1.3.5.8'],
  qc: { compliance: true, types: ['signature'] },
});

/** Issues a qualified certificate for a natural person, with no organisation in the subject. */
export const issuePersonCertificate: IssueCertificateFunction = createIssueFunctionWithDefaults({
  subject: { ...DEMO_PERSON_SUBJECT, commonName: 'Ana Ejemplo' },
  policies: ['0.4.0.194112.1.0'],
  qc: { compliance: true, types: ['signature'] },
});
