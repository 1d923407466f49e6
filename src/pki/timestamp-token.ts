// Reads a TimeStampToken (RFC 3161 §2.4.2, RFC 5816) and checks its signature. Whether its signer is trusted is for
// the caller to judge.
import { hash } from 'node:crypto';
import { LIMITS } from '../common/limits.js';
import { Certificate } from './certificate.js';
import { constructedTag, Der, DerError, TAG } from './der.js';
import { encodeElement, encodeOid, encodeSequence } from './der-writer.js';
import { EXTENSION_OID, KEY_PURPOSE_OID, readExtensions, findUnknownCriticalExtension } from './extensions.js';
import { readBerChildren, SIGNED_DATA_OID } from './pkcs7.js';
import {
  HASH_NAMES_BY_OID,
  isDerSignedBy,
  describeUnacceptableAlgorithm,
  describeUnacceptableKey,
  type SignedDer,
} from './signature.js';

export interface TimestampToken {
  /** Milliseconds since the epoch, to the second. */
  time: number;
  /** That time plus the whole seconds of the accuracy that the authority states: the stamp was made no later. */
  latest: number;
  nonce: Buffer | undefined;
  /** The signer, then the other certificates that came with the token. */
  chain: [Certificate, ...Certificate[]];
}

const TST_INFO_OID = '1.2.840.113549.1.9.16.1.4';
const CONTENT_TYPE_OID = '1.2.840.113549.1.9.3';
const MESSAGE_DIGEST_OID = '1.2.840.113549.1.9.4';
const SIGNING_CERTIFICATE_OID = '1.2.840.113549.1.9.16.2.12';
const SIGNING_CERTIFICATE_V2_OID = '1.2.840.113549.1.9.16.2.47';
const RSA_ENCRYPTION_OID = '1.2.840.113549.1.1.1';
// RFC 3370 §3.2: a SignerInfo may name only the kind of key, and leave the hash to its digestAlgorithm.
const RSA_SIGNATURE_OID_BY_HASH: Record<string, string> = {
  sha256: '1.2.840.113549.1.1.11',
  sha384: '1.2.840.113549.1.1.12',
  sha512: '1.2.840.113549.1.1.13',
};

const MAX_ACCURACY_SECONDS = 366n * 86_400n;

const readAlgorithmOid = (algorithm: Der): string => algorithm.fields().next().oid();

function requireStrongHash(algorithm: Der): string {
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

/** BER may split an OCTET STRING into pieces. */
const readBerOctetString = (bytes: Buffer | undefined): Buffer =>
  Buffer.concat(
    (bytes?.[0] === TAG.octetString ? [bytes] : readBerChildren(bytes)).map(
      (piece) => parseRequiredDer(piece).expect(TAG.octetString).content,
    ),
  );

/** RFC 5652 §5.1. */
function readSignedData(token: Buffer): { content: Buffer; certificates: Certificate[]; signerInfo: Der } {
  const [type, wrapped] = readBerChildren(token);
  const [, , encapsulated, ...rest] = readBerChildren(readBerChildren(wrapped)[0]);
  const [contentType, content] = readBerChildren(encapsulated);
  if (parseRequiredDer(type).oid() !== SIGNED_DATA_OID || parseRequiredDer(contentType).oid() !== TST_INFO_OID) {
    throw new DerError('it is of another type');
  }
  const [signerInfo, ...others] = readBerChildren(rest.at(-1));
  if (others.length > 0) throw new Error('it has more than one signature');
  const bag = rest.find(([tag]) => tag === constructedTag(0));
  // The bag may also hold attribute certificates, which are tagged.
  const certificates = (bag ? readBerChildren(bag) : []).filter(([tag]) => tag === TAG.sequence);
  return {
    content: readBerOctetString(readBerChildren(content)[0]),
    certificates: certificates.slice(0, LIMITS.certificatesInChain).map((each) => Certificate.fromDer(each)),
    signerInfo: parseRequiredDer(signerInfo),
  };
}

/** RFC 5652 §5.3. The signature is over the attributes, tagged as a SET (§5.4). */
function readSignerInfo(der: Der): { digest: string; attributes: Map<string, Der>; signed: SignedDer } {
  const fields = der.fields();
  fields.next(TAG.integer);
  // The signer is named again in an attribute, which is signed.
  fields.next();
  const digest = requireStrongHash(fields.next());
  const body = Der.parse(encodeElement(TAG.set, fields.next(constructedTag(0)).content));
  const named = fields.next();
  const combined = readAlgorithmOid(named) === RSA_ENCRYPTION_OID ? RSA_SIGNATURE_OID_BY_HASH[digest] : undefined;
  const algorithm = combined ? Der.parse(encodeSequence(encodeOid(combined))) : named;
  const signature = Der.parse(encodeElement(TAG.bitString, Buffer.of(0), fields.next(TAG.octetString).content));
  const attributes = body.items(TAG.set).map((attribute): [string, Der] => {
    const parts = attribute.fields();
    return [parts.next().oid(), parts.next(TAG.set).inner()];
  });
  return { digest, attributes: new Map(attributes), signed: { body, algorithm, signature } };
}

/** The certificate that the first ESSCertIDv2 or ESSCertID names. Its hash only picks one, so SHA-1 will do. */
function findSigningCertificate(certificates: Certificate[], attributes: Map<string, Der>): Certificate {
  const second = attributes.get(SIGNING_CERTIFICATE_V2_OID);
  const id = (second ?? attributes.get(SIGNING_CERTIFICATE_OID))?.fields().next().fields().next().fields();
  if (!id) throw new Error('it does not name the certificate that signed it');
  const algorithm = second && id.optional(TAG.sequence);
  const name = algorithm ? HASH_NAMES_BY_OID.get(readAlgorithmOid(algorithm)) : second ? 'sha256' : 'sha1';
  const wanted = id.next(TAG.octetString).content;
  const signer = name && certificates.find(({ der }) => hash(name, der, 'buffer').equals(wanted));
  if (!signer) throw new Error('it does not hold the certificate that signed it');
  return signer;
}

/** RFC 3161 §2.3. */
function assertTimestampingKeyUsage(signer: Certificate): void {
  const critical = signer.extension(EXTENSION_OID.extendedKeyUsage)?.critical;
  if (critical && signer.extendedKeyUsage?.join() === KEY_PURPOSE_OID.timeStamping) return;
  throw new Error(`its certificate ${signer.label} is not reserved for time-stamping`);
}

function readTstInfo(content: Buffer, stamped: Buffer): Omit<TimestampToken, 'chain'> {
  const fields = Der.parse(content).fields();
  if (fields.next().unsignedInteger() !== 1n) throw new DerError('its version is wrong');
  fields.next(TAG.oid);
  const imprint = fields.next().fields();
  if (!hash(requireStrongHash(imprint.next()), stamped, 'buffer').equals(imprint.next(TAG.octetString).content)) {
    throw new Error('it was made for other content');
  }
  fields.next(TAG.integer);
  const time = fields.next(TAG.generalizedTime).time();
  const accuracy = fields.optional(TAG.sequence)?.fields().optional(TAG.integer)?.unsignedInteger() ?? 0n;
  if (accuracy > MAX_ACCURACY_SECONDS) throw new Error('its accuracy is over a year');
  // Ordering; after the nonce, a hint at the signer's name.
  fields.optional(TAG.boolean);
  const nonce = fields.optional(TAG.integer)?.integerBytes();
  fields.optional(constructedTag(0));
  const extensions = fields.optional(constructedTag(1));
  fields.end();
  const unknown = findUnknownCriticalExtension(
    readExtensions(extensions && Der.parse(encodeSequence(extensions.content))),
    [],
  );
  if (unknown) throw new Error(`it has the critical extension ${unknown}, which is not understood`);
  return { time, latest: time + Number(accuracy) * 1000, nonce };
}

/** What a token says of `stamped`. Throws an Error that names the fault. */
export function verifyTimestampToken(token: Buffer, stamped: Buffer): TimestampToken {
  const { content, certificates, signerInfo } = readSignedData(token);
  const { digest, attributes, signed } = readSignerInfo(signerInfo);
  const signer = findSigningCertificate(certificates, attributes);
  const weakness = describeUnacceptableAlgorithm(signed) ?? describeUnacceptableKey(signer.publicKey);
  if (weakness) throw new Error(`it is signed with ${weakness}, which is not accepted`);
  const covers =
    attributes.get(CONTENT_TYPE_OID)?.oid() === TST_INFO_OID &&
    attributes.get(MESSAGE_DIGEST_OID)?.content.equals(hash(digest, content, 'buffer'));
  if (!covers || !isDerSignedBy(signed, signer.publicKey)) throw new Error('its signature does not hold');
  assertTimestampingKeyUsage(signer);
  return { ...readTstInfo(content, stamped), chain: [signer, ...certificates.filter((each) => each !== signer)] };
}
