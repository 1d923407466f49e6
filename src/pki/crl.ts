import type { Certificate } from './certificate.js';
import { CrlEntries } from './crl-entries.js';
import { constructed, Der, DerError, primitive, TAG } from './der.js';
import {
  EXTENSION,
  readDistributionPoints,
  readExtensions,
  readPointNames,
  readReasons,
  unknownCritical,
  type DistributionPoint,
  type Extension,
} from './extensions.js';
import { directoryName, Name, type GeneralName } from './name.js';
import { isSignedByAsync, readSigned, type Signed } from './signature.js';
import type { Steps } from './pausable-task.js';

/** What an issuingDistributionPoint limits a CRL to (RFC 5280 §5.2.5). */
export interface CrlScope {
  names: GeneralName[] | undefined;
  onlyEndEntities: boolean;
  onlyCas: boolean;
  reasons: number;
  indirect: boolean;
  onlyAttributeCertificates: boolean;
}

const CRL_NUMBER = '2.5.29.20';
const DELTA_INDICATOR = '2.5.29.27';
const ISSUING_POINT = '2.5.29.28';
const { authorityKeyIdentifier, issuerAltName, freshestCrl } = EXTENSION;
const KNOWN = [CRL_NUMBER, DELTA_INDICATOR, ISSUING_POINT, authorityKeyIdentifier, issuerAltName, freshestCrl];
// Everything but the entries is read in one go.
const MAX_HEADER_BYTES = 64 * 1024;

function readScope(extension: Extension | undefined, issuer: GeneralName): CrlScope {
  const fields = extension && Der.parse(extension.value).fields();
  const flag = (number: number): boolean => fields?.optional(primitive(number))?.boolean(primitive(number)) ?? false;
  const scope = {
    names: readPointNames(fields?.optional(constructed(0)), [issuer]),
    onlyEndEntities: flag(1),
    onlyCas: flag(2),
    reasons: readReasons(fields?.optional(primitive(3))),
    indirect: flag(4),
    onlyAttributeCertificates: flag(5),
  };
  fields?.end();
  return scope;
}

interface Outline {
  signed: Signed;
  issuer: Name;
  thisUpdate: number;
  nextUpdate: number | undefined;
  list: Der | undefined;
  extensions: Map<string, Extension>;
}

function readOutline(der: Der): Outline {
  const signed = readSigned(der);
  const fields = signed.body.fields();
  if ((fields.optional(TAG.integer)?.natural() ?? 0n) > 1n) throw new DerError('its version is wrong');
  if (!fields.next().raw.equals(signed.algorithm.raw)) throw new DerError('it names two signature algorithms');
  const issuer = fields.next();
  const thisUpdate = fields.next().time();
  const nextUpdate = (fields.optional(TAG.utcTime) ?? fields.optional(TAG.generalizedTime))?.time();
  const list = fields.optional(TAG.sequence);
  const extensions = fields.optional(constructed(0))?.inner();
  fields.end();
  if (der.raw.length - (list?.raw.length ?? 0) > MAX_HEADER_BYTES) throw new DerError('its header is too large');
  return { signed, issuer: new Name(issuer), thisUpdate, nextUpdate, list, extensions: readExtensions(extensions) };
}

/** A certificate revocation list. Nothing in it is verified until `isSignedBy` says so. */
export class Crl {
  readonly signed: Signed;
  readonly issuer: Name;
  readonly thisUpdate: number;
  readonly nextUpdate: number | undefined;
  readonly number: bigint | undefined;
  /** Set in a delta CRL: the number of the complete CRL that it builds on. */
  readonly baseNumber: bigint | undefined;
  readonly scope: CrlScope;
  /** Equal for CRLs of the same issuer and scope. */
  readonly series: string;
  readonly deltaPoints: DistributionPoint[];
  readonly unknownCritical: string | undefined;
  readonly #signers = new Map<string, Promise<boolean>>();

  private constructor(
    { signed, issuer, thisUpdate, nextUpdate, extensions }: Outline,
    readonly entries: CrlEntries,
  ) {
    const valueOf = (oid: string): Der | undefined => {
      const extension = extensions.get(oid);
      return extension && Der.parse(extension.value);
    };
    const deltaPoints = valueOf(freshestCrl);
    this.signed = signed;
    this.issuer = issuer;
    this.thisUpdate = thisUpdate;
    this.nextUpdate = nextUpdate;
    this.number = valueOf(CRL_NUMBER)?.natural();
    this.baseNumber = valueOf(DELTA_INDICATOR)?.natural();
    this.scope = readScope(extensions.get(ISSUING_POINT), directoryName(issuer));
    this.series = issuer.key + (extensions.get(ISSUING_POINT)?.value.toString('hex') ?? '');
    this.deltaPoints = deltaPoints ? readDistributionPoints(deltaPoints, directoryName(issuer)) : [];
    this.unknownCritical = unknownCritical(extensions, KNOWN) ?? entries.unknownCritical;
  }

  static *read(bytes: Uint8Array): Steps<Crl> {
    const outline = readOutline(Der.parse(bytes));
    // One file may hold thousands of CRLs.
    yield;
    return new Crl(outline, yield* CrlEntries.index(outline.list));
  }

  get der(): Buffer {
    return this.signed.body.bytes;
  }

  /** What it holds in memory. */
  get bytes(): number {
    return this.der.length + this.entries.tableBytes;
  }

  isSignedBy(signer: Certificate): Promise<boolean> {
    let verdict = this.#signers.get(signer.holderId);
    if (!verdict) this.#signers.set(signer.holderId, (verdict = isSignedByAsync(this.signed, signer.publicKey)));
    return verdict;
  }
}
