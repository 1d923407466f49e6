// Issues throwaway X.509 certificates and CRLs, for demonstrations and tests.
import 'reflect-metadata';
import { createHash, createPublicKey, randomBytes, webcrypto, type KeyObject } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { createKeyPair } from '../jws/key-pair.js';
import { encodeOid, encodeSequence } from '../pki/der-writer.js';
import { EXTENSION_OID, KEY_USAGES, type KeyUsage } from '../pki/extensions.js';
import { NAME_ATTRIBUTE_OIDS, type AttributeName } from '../pki/name.js';

/** The attributes of a certificate's subject name. Setting an attribute to undefined removes the preset's default. */
export type Subject = Partial<Record<AttributeName, string | undefined>>;
export type KeyType = 'P-256' | 'P-384' | 'P-521' | 'RSA' | 'Ed25519';
type Time = Date | number;

export interface RawExtension {
  oid: string;
  critical?: boolean;
  /** The DER-encoded value of the extension. */
  value: Uint8Array;
}

export interface SigningOptions {
  hash?: 'SHA-1' | 'SHA-256' | 'SHA-384' | 'SHA-512';
  /** Sign with RSASSA-PSS instead of PKCS #1 v1.5. Applies only if the issuer has an RSA key. */
  pss?: boolean;
  extensions?: RawExtension[];
}

export interface CertificateOptions extends SigningOptions {
  subject?: Subject;
  /** The type of key pair to generate for the certificate (P-256 by default), or an existing private key. */
  key?: KeyType | KeyObject;
  /** The certificate's serial number in hexadecimal. */
  serialNumber?: string;
  /**
   * The start of the validity period. By default a leaf certificate is valid from one year ago for three years, and a
   * CA certificate from ten years ago for twenty years.
   */
  notBefore?: Time;
  notAfter?: Time;
  ca?: boolean;
  pathLength?: number;
  /** The certificate's key usages. An empty list omits the keyUsage extension. */
  keyUsage?: KeyUsage[];
  extendedKeyUsage?: string[];
  policies?: string[];
  /** The qualified certificate statements to put in the QCStatements extension. */
  qc?: { compliance?: boolean; qscd?: boolean; types?: (keyof typeof QC_TYPES)[] };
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
  subject: Subject;
  issuer: IssuedCertificate | undefined;
}

export interface CrlOptions extends SigningOptions {
  revoked?: (IssuedCertificate | { serialNumber: string; at?: Time; reason?: keyof typeof x509.X509CrlReason })[];
  /** The CRL's issue time. By default the CRL is valid from one hour ago until one week from now. */
  thisUpdate?: Time;
  nextUpdate?: Time;
}

const HOUR_MS = 3_600_000;
const YEAR_MS = 365 * 24 * HOUR_MS;
const QC_STATEMENTS_OID = '0.4.0.1862.1';
const QC_TYPES = {
  signature: `${QC_STATEMENTS_OID}.6.1`,
  seal: `${QC_STATEMENTS_OID}.6.2`,
  website: `${QC_STATEMENTS_OID}.6.3`,
};
const CURVES: Record<string, string> = { prime256v1: 'P-256', secp384r1: 'P-384', secp521r1: 'P-521' };
const DER_NULL = Buffer.from([5, 0]);

function resolvePrivateKey(key: KeyType | KeyObject): KeyObject {
  if (typeof key !== 'string') return key;
  if (key === 'RSA') return createKeyPair('rsa', { modulusLength: 2048 }).privateKey;
  if (key === 'Ed25519') return createKeyPair('ed25519').privateKey;
  return createKeyPair('ec', { namedCurve: key }).privateKey;
}

async function importSigningKey(
  key: KeyObject,
  { hash = 'SHA-256', pss }: SigningOptions,
): Promise<{ signingKey: webcrypto.CryptoKey; signingAlgorithm: webcrypto.Algorithm }> {
  const rsa = pss ? { name: 'RSA-PSS', hash, saltLength: 32 } : { name: 'RSASSA-PKCS1-v1_5', hash };
  const ec = { name: 'ECDSA', hash, namedCurve: CURVES[key.asymmetricKeyDetails?.namedCurve ?? ''] };
  const type = key.asymmetricKeyType;
  const signingAlgorithm = type === 'rsa' ? rsa : type === 'ec' ? ec : { name: 'Ed25519' };
  const pkcs8 = key.export({ format: 'der', type: 'pkcs8' });
  const signingKey = await webcrypto.subtle.importKey('pkcs8', pkcs8, signingAlgorithm, false, ['sign']);
  return { signingKey, signingAlgorithm };
}

function toX509Name(subject: Subject): x509.Name {
  const rdns = Object.entries(NAME_ATTRIBUTE_OIDS).flatMap(([name, id]): x509.JsonNameParams => {
    const value = subject[name as AttributeName];
    if (value === undefined) return [];
    if (name === 'emailAddress') return [{ [id]: [{ ia5String: value }] }];
    return [{ [id]: [name === 'country' ? { printableString: value } : { utf8String: value }] }];
  });
  return new x509.Name(rdns);
}

const exportSpki = (key: KeyObject): Buffer => key.export({ format: 'der', type: 'spki' });
const computeKeyIdentifier = (key: KeyObject): string =>
  createHash('sha256').update(exportSpki(key)).digest('hex').slice(0, 40);
const toExtension = ({ oid, critical = false, value }: RawExtension): x509.Extension =>
  new x509.Extension(oid, critical, new Uint8Array(value));

function buildQcStatements({ compliance, qscd, types }: NonNullable<CertificateOptions['qc']>): RawExtension {
  const statements = [
    compliance && encodeSequence(encodeOid(`${QC_STATEMENTS_OID}.1`)),
    qscd && encodeSequence(encodeOid(`${QC_STATEMENTS_OID}.4`)),
    types?.length &&
      encodeSequence(
        encodeOid(`${QC_STATEMENTS_OID}.6`),
        encodeSequence(...types.map((type) => encodeOid(QC_TYPES[type]))),
      ),
  ];
  return {
    oid: EXTENSION_OID.qcStatements,
    value: encodeSequence(...statements.filter((item) => Buffer.isBuffer(item))),
  };
}

function buildExtensions(options: CertificateOptions, key: KeyObject, issuerKey: KeyObject): x509.Extension[] {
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
    qc && toExtension(buildQcStatements(qc)),
    options.noRevAvail && toExtension({ oid: EXTENSION_OID.noRevAvail, value: DER_NULL }),
  ].filter((extension) => extension instanceof x509.Extension);
  const overriddenOids = extensions.map((extension) => extension.oid);
  return [...standardExtensions.filter(({ type }) => !overriddenOids.includes(type)), ...extensions.map(toExtension)];
}

const toPem = (label: string, der: Buffer): string =>
  `-----BEGIN ${label}-----\n${der.toString('base64').replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;

/** Issues a certificate signed by `issuer`, or a self-signed certificate if `issuer` is undefined. */
export async function issueCertificate(
  issuer: IssuedCertificate | undefined,
  options: CertificateOptions = {},
): Promise<IssuedCertificate> {
  const { subject = { commonName: 'Demo certificate' }, serialNumber = `4${randomBytes(8).toString('hex').slice(1)}` } =
    options;
  const privateKey = resolvePrivateKey(options.key ?? 'P-256');
  const publicKey = createPublicKey(privateKey);
  const { rawData } = await x509.X509CertificateGenerator.create({
    serialNumber,
    subject: toX509Name(subject),
    issuer: toX509Name(issuer?.subject ?? subject),
    notBefore: new Date(options.notBefore ?? Date.now() - (options.ca ? 10 : 1) * YEAR_MS),
    notAfter: new Date(options.notAfter ?? Date.now() + (options.ca ? 10 : 2) * YEAR_MS),
    publicKey: new Uint8Array(exportSpki(publicKey)),
    extensions: buildExtensions(options, publicKey, issuer?.publicKey ?? publicKey),
    ...(await importSigningKey(issuer?.privateKey ?? privateKey, options)),
  });
  const der = Buffer.from(rawData);
  const x5c = [der.toString('base64'), ...(issuer?.issuer ? issuer.x5c : [])];
  return { privateKey, publicKey, der, pem: toPem('CERTIFICATE', der), x5c, serialNumber, subject, issuer };
}

export async function issueCrl(
  issuer: IssuedCertificate,
  options: CrlOptions = {},
): Promise<{ der: Buffer; pem: string }> {
  const thisUpdate = new Date(options.thisUpdate ?? Date.now() - HOUR_MS);
  const { rawData } = await x509.X509CrlGenerator.create({
    issuer: toX509Name(issuer.subject),
    thisUpdate,
    nextUpdate: new Date(options.nextUpdate ?? Date.now() + 7 * 24 * HOUR_MS),
    extensions: [
      new x509.AuthorityKeyIdentifierExtension(computeKeyIdentifier(issuer.publicKey)),
      ...(options.extensions ?? []).map(toExtension),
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

type CertificatePreset = (issuer: IssuedCertificate, options?: CertificateOptions) => Promise<IssuedCertificate>;

/**
 * Creates a function that issues certificates with default options. The caller's options replace the defaults, except
 * for `subject`, whose attributes are merged with the default attributes.
 */
const createPreset =
  (defaults: CertificateOptions) =>
  (issuer: IssuedCertificate | undefined, options: CertificateOptions = {}): Promise<IssuedCertificate> =>
    issueCertificate(issuer, { ...defaults, ...options, subject: { ...defaults.subject, ...options.subject } });

const DEFAULT_CA_SUBJECT = { country: 'ES', organizationName: 'Demo Trust Services' };
const DEFAULT_COMPANY_SUBJECT = {
  country: 'ES',
  organizationName: 'GoodAir S.L.',
  organizationIdentifier: 'VATES-B00000017',
};
const DEFAULT_PERSON_SUBJECT = { country: 'ES', givenName: 'Ana', surname: 'Ejemplo', serialNumber: 'IDCES-99999999R' };

export const createRoot = (options?: CertificateOptions): Promise<IssuedCertificate> =>
  createPreset({ ca: true, subject: { ...DEFAULT_CA_SUBJECT, commonName: 'Demo Root CA' } })(undefined, options);

export const issueCa: CertificatePreset = createPreset({
  ca: true,
  subject: { ...DEFAULT_CA_SUBJECT, commonName: 'Demo Issuing CA' },
});

/** Issues a company's qualified eIDAS seal certificate. */
export const issueSeal: CertificatePreset = createPreset({
  subject: { ...DEFAULT_COMPANY_SUBJECT, commonName: 'GoodAir seal' },
  policies: ['0.4.0.194112.1.1'],
  qc: { compliance: true, types: ['seal'] },
});

/** Issues a Spanish representative certificate, which identifies a person who legally represents a company. */
export const issueRepresentative: CertificatePreset = createPreset({
  subject: {
    ...DEFAULT_COMPANY_SUBJECT,
    ...DEFAULT_PERSON_SUBJECT,
    commonName: '99999999R Ana Ejemplo (R: B00000017)',
  },
  policies: ['0.4.0.194112.1.0', '2.16.724.1.3.5.8'],
  qc: { compliance: true, types: ['signature'] },
});

/** Issues a qualified certificate for a natural person, with no organisation in the subject. */
export const issuePerson: CertificatePreset = createPreset({
  subject: { ...DEFAULT_PERSON_SUBJECT, commonName: 'Ana Ejemplo' },
  policies: ['0.4.0.194112.1.0'],
  qc: { compliance: true, types: ['signature'] },
});
