import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { INPUT_LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { constructedContextTag, Der, DerError, primitiveContextTag, DER_TAG } from './der.js';
import {
  EXTENSION_OID,
  readBasicConstraints,
  readX509Extensions,
  readKeyUsage,
  readOids,
  readPolicyOids,
  type X509Extension,
  type KeyUsage,
} from './extensions.js';
import { DistinguishedName } from './name.js';
import { readSignedDer, type SignedDer } from './signature.js';

export const REISSUE_CERTIFICATE_ADVICE = 'Ask the certification authority for a new certificate.';

// The cache size is counted in base64 characters. A parsed certificate, with its key and names, takes about five bytes
// of memory for each character.
const certificateCache = new LRUCache<string, Certificate>({
  max: 4000,
  maxSize: 8_000_000,
  sizeCalculation: (_, text) => text.length,
});

function readOrRefuseAsMalformed<T>(read: () => T): T {
  try {
    return read();
  } catch (cause) {
    if (!(cause instanceof DerError)) throw cause;
    throw new Refusal('malformed', `A certificate cannot be read: ${cause.message}.`, { cause });
  }
}

/**
 * An X.509 certificate, parsed lazily so that the thousand certificates of a trusted list load cheaply. A getter throws
 * a `Refusal` if the field that it parses is malformed. Times are milliseconds since the epoch.
 */
export class Certificate {
  readonly der: Buffer;
  readonly signed: SignedDer;
  readonly version: number;
  readonly notBefore: number;
  readonly notAfter: number;
  readonly #tbsFields: { serial: Der; issuer: Der; subject: Der; keyInfo: Der; extensions: Der | undefined };
  #fingerprint: string | undefined;
  #subjectAndKeyHash: string | undefined;
  #publicKey: KeyObject | undefined;
  #subject: DistinguishedName | undefined;
  #issuer: DistinguishedName | undefined;
  #extensions: Map<string, X509Extension> | undefined;

  private constructor(der: Der) {
    this.der = der.raw;
    this.signed = readSignedDer(der);
    const fields = this.signed.body.fields();
    this.version = Number(fields.optional(constructedContextTag(0))?.inner().unsignedInteger() ?? 0) + 1;
    const serial = fields.next(DER_TAG.integer);
    serial.integerStart();
    // RFC 5280 §4.1.1.2
    if (!fields.next().raw.equals(this.signed.algorithm.raw)) throw new DerError('it names two signature algorithms');
    const issuer = fields.next(DER_TAG.sequence);
    const validity = fields.next().fields();
    this.notBefore = validity.next().time();
    this.notAfter = validity.next().time();
    validity.end();
    const subject = fields.next(DER_TAG.sequence);
    const keyInfo = fields.next(DER_TAG.sequence);
    fields.optional(primitiveContextTag(1));
    fields.optional(primitiveContextTag(2));
    const extensions = fields.optional(constructedContextTag(3))?.inner();
    fields.end();
    if (this.version > 3 || (extensions && this.version < 3)) throw new DerError('its version is wrong');
    this.#tbsFields = { serial, issuer, subject, keyInfo, extensions };
  }

  static fromDer(bytes: Uint8Array): Certificate {
    return readOrRefuseAsMalformed(() => new Certificate(Der.parse(bytes)));
  }

  /**
   * Parses one base64 certificate from a JOSE `x5c` header. Results are cached, so the same text returns the same
   * object.
   */
  static fromBase64(text: string): Certificate {
    if (text.length > (INPUT_LIMITS.certificateBytes * 4) / 3 + 4) {
      throw new Refusal('too_large', `A certificate is larger than ${INPUT_LIMITS.certificateBytes} bytes.`);
    }
    let certificate = certificateCache.get(text);
    if (!certificate) {
      if (!/^[\w+/\s-]+[=\s]{0,8}$/.test(text)) throw new Refusal('malformed', 'A certificate is not base64.');
      certificate = Certificate.fromDer(Buffer.from(text, 'base64'));
      certificateCache.set(text, certificate);
    }
    return certificate;
  }

  /** The SHA-256 of the DER certificate, in lower-case hex. */
  get fingerprint(): string {
    return (this.#fingerprint ??= createHash('sha256').update(this.der).digest('hex'));
  }

  /**
   * A hash of the public key and the subject name. Use this hash as a cache key instead of the fingerprint: ECDSA
   * signatures are malleable, so anyone can change a certificate's fingerprint without invalidating the certificate.
   */
  get subjectAndKeyHash(): string {
    return (this.#subjectAndKeyHash ??= createHash('sha256')
      .update(this.keyInfo.raw)
      .update(this.subject.comparisonKey)
      .digest('hex'));
  }

  /** @deprecated Use `subjectAndKeyHash`. Programs can reach this released name through a parsed `Config`. */
  get holderId(): string {
    return this.subjectAndKeyHash;
  }

  /** The serial number as a two's complement integer, in lower-case hex. */
  get serialNumber(): string {
    return this.#tbsFields.serial.integerBytes().toString('hex');
  }

  /** The SubjectPublicKeyInfo. */
  get keyInfo(): Der {
    return this.#tbsFields.keyInfo;
  }

  get publicKey(): KeyObject {
    try {
      // The key's length is limited because Node.js takes quadratic time to read an RSA key's exponent.
      if (this.keyInfo.raw.length > INPUT_LIMITS.publicKeyBytes) throw new Error('it is too long');
      return (this.#publicKey ??= createPublicKey({ key: this.keyInfo.raw, format: 'der', type: 'spki' }));
    } catch (cause) {
      const message = `The key of certificate ${this.label} is damaged or of an unknown type.`;
      throw new Refusal('unsupported', message, { fix: REISSUE_CERTIFICATE_ADVICE, cause });
    }
  }

  get subject(): DistinguishedName {
    return (this.#subject ??= readOrRefuseAsMalformed(() => new DistinguishedName(this.#tbsFields.subject)));
  }

  get issuer(): DistinguishedName {
    return (this.#issuer ??= readOrRefuseAsMalformed(() => new DistinguishedName(this.#tbsFields.issuer)));
  }

  get selfIssued(): boolean {
    return this.subject.comparisonKey === this.issuer.comparisonKey;
  }

  /**
   * The certificate's display name: its subject or, failing that, its serial number. The text is untrusted and not
   * escaped.
   */
  get name(): string {
    return this.subject.displayName || `serial number ${this.serialNumber}`;
  }

  /** The certificate's display name, quoted and sanitised for use in messages. */
  get label(): string {
    return quoteUntrustedValue(this.name);
  }

  get extensions(): Map<string, X509Extension> {
    return (this.#extensions ??= this.#readOrRefuseAsUntrusted('The extensions', () =>
      readX509Extensions(this.#tbsFields.extensions),
    ));
  }

  extension(oid: string): X509Extension | undefined {
    return this.extensions.get(oid);
  }

  /**
   * Parses the value of the extension `oid` with `read`. Returns undefined if the certificate has no such extension.
   */
  readExtension<T>(oid: string, read: (der: Der) => T): T | undefined {
    const extension = this.extension(oid);
    return extension && this.#readOrRefuseAsUntrusted(`Extension ${oid}`, () => read(Der.parse(extension.value)));
  }

  get basicConstraints(): { ca: boolean; pathLength: number } | undefined {
    return this.readExtension(EXTENSION_OID.basicConstraints, readBasicConstraints);
  }

  get isCa(): boolean {
    return this.basicConstraints?.ca ?? false;
  }

  /** The allowed key usages, or undefined if the certificate has no keyUsage extension. */
  get keyUsage(): ReadonlySet<KeyUsage> | undefined {
    return this.readExtension(EXTENSION_OID.keyUsage, readKeyUsage);
  }

  get extendedKeyUsage(): string[] | undefined {
    return this.readExtension(EXTENSION_OID.extendedKeyUsage, readOids);
  }

  get policies(): string[] {
    return this.readExtension(EXTENSION_OID.certificatePolicies, readPolicyOids) ?? [];
  }

  #readOrRefuseAsUntrusted<T>(part: string, read: () => T): T {
    try {
      return read();
    } catch (cause) {
      if (!(cause instanceof DerError)) throw cause;
      const message = `${part} of certificate ${this.label} cannot be read: ${cause.message}.`;
      throw new Refusal('certificate_untrusted', message, { fix: REISSUE_CERTIFICATE_ADVICE, cause });
    }
  }
}

/** Returns the public key of one base64 certificate from a JOSE `x5c` header. */
export const getX5cCertificatePublicKey = (certificate: string): KeyObject =>
  Certificate.fromBase64(certificate).publicKey;
