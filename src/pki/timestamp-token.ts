// Parses a TimeStampToken (RFC 3161 §2.4.2, RFC 5816) and verifies its signature. The caller must decide whether the
// signer is trusted.
import { hash } from 'node:crypto';
import { INPUT_LIMITS } from '../common/limits.js';
import { Certificate } from './certificate.js';
import { constructedContextTag, Der, DerError, DER_TAG } from './der.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from './der-writer.js';
import {
  EXTENSION_OID,
  EXTENDED_KEY_USAGE_OID,
  readX509Extensions,
  findUnknownCriticalExtension,
} from './extensions.js';
import { readBerChildren, SIGNED_DATA_OID } from './pkcs7.js';
import {
  HASH_NAMES_BY_OID,
  isDerSignedBy,
  describeUnacceptableAlgorithm,
  describeUnacceptableKey,
  type SignedDer,
} from './signature.js';

export interface TimestampToken {
  /** The token's genTime in milliseconds since the epoch, without fractions of a second. */
  time: number;
  /**
   * The latest time at which the timestamp can have been made: `time` plus the whole seconds of the token's stated
   * accuracy.
   */
  latest: number;
  nonce: Buffer | undefined;
  /** The signer's certificate, followed by the other certificates in the timestamp token. */
  chain: [Certificate, ...Certificate[]];
}

const TST_INFO_OID = '1.2.840.113549.1.9.16.1.4';
const CONTENT_TYPE_OID = '1.2.840.113549.1.9.3';
const MESSAGE_DIGEST_OID = '1.2.840.113549.1.9.4';
const SIGNING_CERTIFICATE_OID = '1.2.840.113549.1.9.16.2.12';
const SIGNING_CERTIFICATE_V2_OID = '1.2.840.113549.1.9.16.2.47';
const RSA_ENCRYPTION_OID = '1.2.840.113549.1.1.1';
// RFC 3370 §3.2: a SignerInfo may give plain rsaEncryption as its signature algorithm, and name the hash only in
// digestAlgorithm.
const RSA_SIGNATURE_OID_BY_HASH: Record<string, string> = {
  sha256: '1.2.840.113549.1.1.11',
  sha384: '1.2.840.113549.1.1.12',
  sha512: '1.2.840.113549.1.1.13',
};

const MAX_TIMESTAMP_ACCURACY_SECONDS = 366n * 86_400n;

const readAlgorithmOid = (algorithm: Der): string => algorithm.fields().next().oid();

function requireStrongHashAlgorithm(algorithm: Der): string {
  const name = HASH_NAMES_BY_OID.get(readAlgorithmOid(algorithm));
  if (name === undefined || name === 'sha1') {
    throw new Error(`it uses the hash ${readAlgorithmOid(algorithm)}, which is not accepted`);
  }
  return name;
}

function parseRequiredDer(bytes: Buffer | undefined): Der {
  if (!bytes) throw new DerError('a field is missing');
  return Der.parse(bytes);
}

/** Reads an OCTET STRING, joining the segments that BER may have split it into. */
const readBerOctetString = (bytes: Buffer | undefined): Buffer =>
  Buffer.concat(
    (bytes?.[0] === DER_TAG.octetString ? [bytes] : readBerChildren(bytes)).map(
      (piece) => parseRequiredDer(piece).expect(DER_TAG.octetString).content,
    ),
  );

/** Parses the SignedData structure of a timestamp token (RFC 5652 §5.1). */
function readTimestampSignedData(token: Buffer): { content: Buffer; certificates: Certificate[]; signerInfo: Der } {
  const [type, wrapped] = readBerChildren(token);
  const [, , encapsulated, ...rest] = readBerChildren(readBerChildren(wrapped)[0]);
  const [contentType, content] = readBerChildren(encapsulated);
  if (parseRequiredDer(type).oid() !== SIGNED_DATA_OID || parseRequiredDer(contentType).oid() !== TST_INFO_OID) {
    throw new DerError('it is of another type');
  }
  const [signerInfo, ...otherSignerInfos] = readBerChildren(rest.at(-1));
  if (otherSignerInfos.length > 0) throw new Error('it has more than one signature');
  const certificateSet = rest.find(([tag]) => tag === constructedContextTag(0));
  // The certificate set may also hold attribute certificates, which have a context-specific tag and are skipped.
  const certificates = (certificateSet ? readBerChildren(certificateSet) : []).filter(
    ([tag]) => tag === DER_TAG.sequence,
  );
  return {
    content: readBerOctetString(readBerChildren(content)[0]),
    certificates: certificates.slice(0, INPUT_LIMITS.certificatesInChain).map((der) => Certificate.fromDer(der)),
    signerInfo: parseRequiredDer(signerInfo),
  };
}

/**
 * Parses a SignerInfo (RFC 5652 §5.3). The signature covers the signed attributes, re-encoded with a SET tag (§5.4).
 */
function readSignerInfo(der: Der): { digest: string; attributes: Map<string, Der>; signed: SignedDer } {
  const fields = der.fields();
  fields.next(DER_TAG.integer);
  // Skip the unsigned signer identifier. The signed signingCertificate attribute identifies the signer instead.
  fields.next();
  const digest = requireStrongHashAlgorithm(fields.next());
  const body = Der.parse(encodeDerElement(DER_TAG.set, fields.next(constructedContextTag(0)).content));
  const statedAlgorithm = fields.next();
  const combinedOid =
    readAlgorithmOid(statedAlgorithm) === RSA_ENCRYPTION_OID ? RSA_SIGNATURE_OID_BY_HASH[digest] : undefined;
  const algorithm = combinedOid ? Der.parse(encodeDerSequence(encodeOid(combinedOid))) : statedAlgorithm;
  const signature = Der.parse(
    encodeDerElement(DER_TAG.bitString, Buffer.of(0), fields.next(DER_TAG.octetString).content),
  );
  const attributes = body.items(DER_TAG.set).map((attribute): [string, Der] => {
    const attributeFields = attribute.fields();
    return [attributeFields.next().oid(), attributeFields.next(DER_TAG.set).inner()];
  });
  return { digest, attributes: new Map(attributes), signed: { body, algorithm, signature } };
}

/**
 * Returns the certificate that the first ESSCertIDv2 or ESSCertID identifies. The hash only selects a certificate, so
 * SHA-1 is acceptable.
 */
function requireTimestampSignerCert(certificates: Certificate[], attributes: Map<string, Der>): Certificate {
  const v2Attribute = attributes.get(SIGNING_CERTIFICATE_V2_OID);
  const id = (v2Attribute ?? attributes.get(SIGNING_CERTIFICATE_OID))?.fields().next().fields().next().fields();
  if (!id) throw new Error('it does not name the certificate that signed it');
  const algorithm = v2Attribute && id.optional(DER_TAG.sequence);
  const name = algorithm ? HASH_NAMES_BY_OID.get(readAlgorithmOid(algorithm)) : v2Attribute ? 'sha256' : 'sha1';
  const certificateHash = id.next(DER_TAG.octetString).content;
  const signer = name && certificates.find(({ der }) => hash(name, der, 'buffer').equals(certificateHash));
  if (!signer) throw new Error('it does not hold the certificate that signed it');
  return signer;
}

/** RFC 3161 §2.3: the signer's extended key usage must be critical, and must contain only timeStamping. */
function assertTimestampingKeyUsage(signer: Certificate): void {
  const critical = signer.extension(EXTENSION_OID.extendedKeyUsage)?.critical;
  if (critical && signer.extendedKeyUsage?.join() === EXTENDED_KEY_USAGE_OID.timeStamping) return;
  throw new Error(`its certificate ${signer.label} is not reserved for time-stamping`);
}

function readTstInfoAndCheckImprint(content: Buffer, data: Buffer): Omit<TimestampToken, 'chain'> {
  const fields = Der.parse(content).fields();
  if (fields.next().unsignedInteger() !== 1n) throw new DerError('its version is wrong');
  fields.next(DER_TAG.oid);
  const imprint = fields.next().fields();
  if (
    !hash(requireStrongHashAlgorithm(imprint.next()), data, 'buffer').equals(imprint.next(DER_TAG.octetString).content)
  ) {
    throw new Error('it was made for other content');
  }
  fields.next(DER_TAG.integer);
  const time = fields.next(DER_TAG.generalizedTime).time();
  const accuracy = fields.optional(DER_TAG.sequence)?.fields().optional(DER_TAG.integer)?.unsignedInteger() ?? 0n;
  if (accuracy > MAX_TIMESTAMP_ACCURACY_SECONDS) throw new Error('its accuracy is over a year');
  // Skip the `ordering` flag here, and the `tsa` name that follows the nonce.
  fields.optional(DER_TAG.boolean);
  const nonce = fields.optional(DER_TAG.integer)?.integerBytes();
  fields.optional(constructedContextTag(0));
  const extensions = fields.optional(constructedContextTag(1));
  fields.end();
  const unknownOid = findUnknownCriticalExtension(
    readX509Extensions(extensions && Der.parse(encodeDerSequence(extensions.content))),
    [],
  );
  if (unknownOid) throw new Error(`it has the critical extension ${unknownOid}, which is not understood`);
  return { time, latest: time + Number(accuracy) * 1000, nonce };
}

/**
 * Verifies that a timestamp token is validly signed and covers `data`, and returns its content. Throws an Error that
 * says why a token is invalid.
 */
export function verifyTimestampToken(token: Buffer, data: Buffer): TimestampToken {
  const { content, certificates, signerInfo } = readTimestampSignedData(token);
  const { digest, attributes, signed } = readSignerInfo(signerInfo);
  const signer = requireTimestampSignerCert(certificates, attributes);
  const weakness = describeUnacceptableAlgorithm(signed) ?? describeUnacceptableKey(signer.publicKey);
  if (weakness) throw new Error(`it is signed with ${weakness}, which is not accepted`);
  const attributesMatchContent =
    attributes.get(CONTENT_TYPE_OID)?.oid() === TST_INFO_OID &&
    attributes.get(MESSAGE_DIGEST_OID)?.content.equals(hash(digest, content, 'buffer'));
  if (!attributesMatchContent || !isDerSignedBy(signed, signer.publicKey)) {
    throw new Error('its signature does not hold');
  }
  assertTimestampingKeyUsage(signer);
  return {
    ...readTstInfoAndCheckImprint(content, data),
    chain: [signer, ...certificates.filter((certificate) => certificate !== signer)],
  };
}
