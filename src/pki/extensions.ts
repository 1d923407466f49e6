// Parsers for the certificate and CRL extensions of RFC 5280 §4.2 and §5.2.
import { INPUT_LIMITS } from '../common/limits.js';
import { constructedContextTag, DerError, primitiveContextTag, DER_TAG, type Der } from './der.js';
import { readGeneralName, readGeneralNames, appendRdn, type GeneralName } from './name.js';

export const EXTENSION_OID = {
  subjectKeyIdentifier: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  issuerAltName: '2.5.29.18',
  basicConstraints: '2.5.29.19',
  nameConstraints: '2.5.29.30',
  crlDistributionPoints: '2.5.29.31',
  certificatePolicies: '2.5.29.32',
  policyMappings: '2.5.29.33',
  authorityKeyIdentifier: '2.5.29.35',
  policyConstraints: '2.5.29.36',
  extendedKeyUsage: '2.5.29.37',
  freshestCrl: '2.5.29.46',
  inhibitAnyPolicy: '2.5.29.54',
  noRevAvail: '2.5.29.56',
  authorityInfoAccess: '1.3.6.1.5.5.7.1.1',
  qcStatements: '1.3.6.1.5.5.7.1.3',
  ocspNoCheck: '1.3.6.1.5.5.7.48.1.5',
  /**
   * ETSI EN 319 412-1: marks a short-term certificate whose validity is assured, so that it needs no revocation check.
   */
  validityAssured: '0.4.0.194121.2.1',
} as const;

/** The extendedKeyUsage OIDs that the gateway checks for (RFC 5280 §4.2.1.12). */
export const EXTENDED_KEY_USAGE_OID = {
  serverAuth: '1.3.6.1.5.5.7.3.1',
  codeSigning: '1.3.6.1.5.5.7.3.3',
  emailProtection: '1.3.6.1.5.5.7.3.4',
  timeStamping: '1.3.6.1.5.5.7.3.8',
  ocspSigning: '1.3.6.1.5.5.7.3.9',
} as const;

export interface X509Extension {
  critical: boolean;
  /** The extension's DER value, without the enclosing OCTET STRING. */
  value: Buffer;
}

export function readX509Extensions(der: Der | undefined): Map<string, X509Extension> {
  const extensions = new Map<string, X509Extension>();
  for (const item of der?.items() ?? []) {
    const fields = item.fields();
    const oid = fields.next().oid();
    if (extensions.has(oid)) throw new DerError(`it has extension ${oid} twice`);
    const critical = fields.optional(DER_TAG.boolean)?.boolean() ?? false;
    extensions.set(oid, { critical, value: fields.next(DER_TAG.octetString).content });
    fields.end();
  }
  return extensions;
}

export function findUnknownCriticalExtension(
  extensions: Map<string, X509Extension>,
  knownOids: readonly string[],
): string | undefined {
  for (const [oid, { critical }] of extensions) if (critical && !knownOids.includes(oid)) return oid;
  return undefined;
}

export const KEY_USAGES = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
  'encipherOnly',
  'decipherOnly',
] as const;

export type KeyUsage = (typeof KEY_USAGES)[number];

export function readKeyUsage(der: Der): ReadonlySet<KeyUsage> {
  const flags = der.flags();
  return new Set(KEY_USAGES.filter((_, bit) => flags & (1 << bit)));
}

export const readOids = (der: Der): string[] => der.items().map((item) => item.oid());

export const readPolicyOids = (der: Der): string[] => der.items().map((item) => item.fields().next().oid());

export function readBasicConstraints(der: Der): { ca: boolean; pathLength: number } {
  const fields = der.fields();
  const ca = fields.optional(DER_TAG.boolean)?.boolean() ?? false;
  const pathLength = Number(fields.optional(DER_TAG.integer)?.unsignedInteger() ?? Infinity);
  fields.end();
  return { ca, pathLength };
}

export const readSubjectKeyId = (der: Der): string => der.expect(DER_TAG.octetString).content.toString('hex');

export const readAuthorityKeyId = (der: Der): string | undefined =>
  der.fields().optional(primitiveContextTag(0))?.content.toString('hex');

const createAuthorityInfoAccessReader =
  (method: string) =>
  (der: Der): GeneralName[] =>
    der.items().flatMap((item) => {
      const fields = item.fields();
      return fields.next().oid() === method ? [readGeneralName(fields.next())] : [];
    });

export const readOcspAccessLocations = createAuthorityInfoAccessReader('1.3.6.1.5.5.7.48.1');
export const readCaIssuersAccessLocations = createAuthorityInfoAccessReader('1.3.6.1.5.5.7.48.2');

/** Returns the distinct http and https URLs among the names. Other names, such as LDAP URLs, are ignored. */
export function getHttpUrlsFromGeneralNames(names: GeneralName[]): string[] {
  const urls = names.filter(({ form, value }) => form === 'uri' && /^https?:\/\//i.test(value));
  return [...new Set(urls.map(({ value }) => value))].filter((url) => url.length <= INPUT_LIMITS.urlBytes);
}

/** The bit mask of all revocation reasons in RFC 5280's ReasonFlags. Bit 0 is unused and left out. */
export const ALL_REVOCATION_REASONS_MASK = 0x1fe;

export interface DistributionPoint {
  names: GeneralName[] | undefined;
  reasons: number;
  /** The names of the CRL's issuer, set only if the CRL is not issued by the certificate's own CA. */
  crlIssuers: GeneralName[] | undefined;
}

export function readDistributionPointNames(der: Der | undefined, crlIssuers: GeneralName[]): GeneralName[] | undefined {
  const choice = der?.inner();
  if (choice?.tag === constructedContextTag(1)) return crlIssuers.map((issuer) => appendRdn(issuer, choice));
  return choice && readGeneralNames(choice, constructedContextTag(0));
}

export const readRevocationReasonMask = (der: Der | undefined): number =>
  der ? der.flags(der.tag) & ALL_REVOCATION_REASONS_MASK : ALL_REVOCATION_REASONS_MASK;

export function readDistributionPoints(der: Der, issuer: GeneralName): DistributionPoint[] {
  return der.items().map((item) => {
    const fields = item.fields();
    const name = fields.optional(constructedContextTag(0));
    const reasons = readRevocationReasonMask(fields.optional(primitiveContextTag(1)));
    const issuers = fields.optional(constructedContextTag(2));
    fields.end();
    const crlIssuers = issuers && readGeneralNames(issuers, issuers.tag);
    return { names: readDistributionPointNames(name, crlIssuers ?? [issuer]), reasons, crlIssuers };
  });
}
