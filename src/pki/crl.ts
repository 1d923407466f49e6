import type { Certificate } from './certificate.js';
import { CrlEntries } from './crl-entries.js';
import { constructedContextTag, Der, DerError, primitiveContextTag, DER_TAG } from './der.js';
import {
  EXTENSION_OID,
  readDistributionPoints,
  readX509Extensions,
  readDistributionPointNames,
  readRevocationReasonMask,
  findUnknownCriticalExtension,
  type DistributionPoint,
  type X509Extension,
} from './extensions.js';
import { toDirectoryName, DistinguishedName, type GeneralName } from './name.js';
import { isDerSignedByAsync, readSignedDer, type SignedDer } from './signature.js';
import type { PausableTask } from './pausable-task.js';

/** The scope of a CRL, from its issuingDistributionPoint extension (RFC 5280 §5.2.5). */
export interface CrlScope {
  names: GeneralName[] | undefined;
  onlyEndEntities: boolean;
  onlyCas: boolean;
  reasons: number;
  indirect: boolean;
  onlyAttributeCertificates: boolean;
}

const CRL_NUMBER_OID = '2.5.29.20';
const DELTA_CRL_INDICATOR_OID = '2.5.29.27';
const ISSUING_DISTRIBUTION_POINT_OID = '2.5.29.28';
const { authorityKeyIdentifier, issuerAltName, freshestCrl } = EXTENSION_OID;
const KNOWN_CRL_EXTENSIONS = [
  CRL_NUMBER_OID,
  DELTA_CRL_INDICATOR_OID,
  ISSUING_DISTRIBUTION_POINT_OID,
  authorityKeyIdentifier,
  issuerAltName,
  freshestCrl,
];
// Every part of a CRL except its entries is parsed without yielding to the event loop, so those parts are limited in
// size.
const MAX_CRL_BYTES_EXCLUDING_ENTRIES = 64 * 1024;

function readCrlScope(extension: X509Extension | undefined, issuer: GeneralName): CrlScope {
  const fields = extension && Der.parse(extension.value).fields();
  const readFlag = (number: number): boolean =>
    fields?.optional(primitiveContextTag(number))?.boolean(primitiveContextTag(number)) ?? false;
  const scope = {
    names: readDistributionPointNames(fields?.optional(constructedContextTag(0)), [issuer]),
    onlyEndEntities: readFlag(1),
    onlyCas: readFlag(2),
    reasons: readRevocationReasonMask(fields?.optional(primitiveContextTag(3))),
    indirect: readFlag(4),
    onlyAttributeCertificates: readFlag(5),
  };
  fields?.end();
  return scope;
}

interface CrlHeader {
  signed: SignedDer;
  issuer: DistinguishedName;
  thisUpdate: number;
  nextUpdate: number | undefined;
  revokedCertificates: Der | undefined;
  extensions: Map<string, X509Extension>;
}

function readCrlHeader(der: Der): CrlHeader {
  const signed = readSignedDer(der);
  const fields = signed.body.fields();
  if ((fields.optional(DER_TAG.integer)?.unsignedInteger() ?? 0n) > 1n) throw new DerError('its version is wrong');
  if (!fields.next().raw.equals(signed.algorithm.raw)) throw new DerError('it names two signature algorithms');
  const issuer = fields.next();
  const thisUpdate = fields.next().time();
  const nextUpdate = (fields.optional(DER_TAG.utcTime) ?? fields.optional(DER_TAG.generalizedTime))?.time();
  const revokedCertificates = fields.optional(DER_TAG.sequence);
  const extensions = fields.optional(constructedContextTag(0))?.inner();
  fields.end();
  if (der.raw.length - (revokedCertificates?.raw.length ?? 0) > MAX_CRL_BYTES_EXCLUDING_ENTRIES) {
    throw new DerError('its header is too large');
  }
  return {
    signed,
    issuer: new DistinguishedName(issuer),
    thisUpdate,
    nextUpdate,
    revokedCertificates,
    extensions: readX509Extensions(extensions),
  };
}

/**
 * A parsed certificate revocation list. Parsing does not verify the signature: call `isSignedBy` before trusting the
 * content.
 */
export class Crl {
  readonly signed: SignedDer;
  readonly issuer: DistinguishedName;
  readonly thisUpdate: number;
  readonly nextUpdate: number | undefined;
  readonly number: bigint | undefined;
  /** In a delta CRL, the number of the complete CRL that the delta updates. Undefined in a complete CRL. */
  readonly baseNumber: bigint | undefined;
  readonly scope: CrlScope;
  /** A key that is equal for CRLs with the same issuer and scope, that is, for successive editions of one CRL. */
  readonly issuerAndScope: string;
  readonly deltaPoints: DistributionPoint[];
  readonly unknownCriticalExtension: string | undefined;
  readonly #signatureResultsBySigner = new Map<string, Promise<boolean>>();

  private constructor(
    { signed, issuer, thisUpdate, nextUpdate, extensions }: CrlHeader,
    readonly entries: CrlEntries,
  ) {
    const parseExtension = (oid: string): Der | undefined => {
      const extension = extensions.get(oid);
      return extension && Der.parse(extension.value);
    };
    const deltaPoints = parseExtension(freshestCrl);
    this.signed = signed;
    this.issuer = issuer;
    this.thisUpdate = thisUpdate;
    this.nextUpdate = nextUpdate;
    this.number = parseExtension(CRL_NUMBER_OID)?.unsignedInteger();
    this.baseNumber = parseExtension(DELTA_CRL_INDICATOR_OID)?.unsignedInteger();
    this.scope = readCrlScope(extensions.get(ISSUING_DISTRIBUTION_POINT_OID), toDirectoryName(issuer));
    this.issuerAndScope =
      issuer.comparisonKey + (extensions.get(ISSUING_DISTRIBUTION_POINT_OID)?.value.toString('hex') ?? '');
    this.deltaPoints = deltaPoints ? readDistributionPoints(deltaPoints, toDirectoryName(issuer)) : [];
    this.unknownCriticalExtension =
      findUnknownCriticalExtension(extensions, KNOWN_CRL_EXTENSIONS) ?? entries.unknownCriticalExtension;
  }

  static *read(bytes: Uint8Array): PausableTask<Crl> {
    const header = readCrlHeader(Der.parse(bytes));
    // Yield to the event loop after each CRL header, because one file may hold thousands of CRLs.
    yield;
    return new Crl(header, yield* CrlEntries.index(header.revokedCertificates));
  }

  get der(): Buffer {
    return this.signed.body.bytes;
  }

  /** The memory that the CRL and its index occupy, in bytes. */
  get memoryBytes(): number {
    return this.der.length + this.entries.tableBytes;
  }

  isSignedBy(signer: Certificate): Promise<boolean> {
    let isValid = this.#signatureResultsBySigner.get(signer.subjectAndKeyHash);
    if (!isValid) {
      this.#signatureResultsBySigner.set(
        signer.subjectAndKeyHash,
        (isValid = isDerSignedByAsync(this.signed, signer.publicKey)),
      );
    }
    return isValid;
  }
}
