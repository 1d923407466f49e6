// Builds OCSP requests and parses OCSP responses (RFC 6960). This module verifies no signatures.
import { createHash } from 'node:crypto';
import { INPUT_LIMITS } from '../common/limits.js';
import { Certificate } from './certificate.js';
import { constructedContextTag, Der, DerError, primitiveContextTag, DER_TAG } from './der.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from './der-writer.js';
import { readX509Extensions, findUnknownCriticalExtension } from './extensions.js';
import { HASH_NAMES_BY_OID, readBodyAlgorithmAndSignature, SHA1_OID, type SignedDer } from './signature.js';

export interface OcspCertHash {
  /** The name of the hash algorithm, or undefined if the algorithm is not supported. */
  algorithm: string | undefined;
  digest: Buffer;
}

export interface OcspResponse {
  signed: SignedDer;
  /** The certificates attached to the OCSP response, which may include a delegated responder's. */
  certificates: Certificate[];
  status: 'good' | 'unknown' | { revokedAt: number; reason: number };
  thisUpdate: number;
  nextUpdate: number | undefined;
  /**
   * The values of the certHash extension, with which the responder identifies the exact certificate that it knows under
   * this serial number.
   */
  certHashes: OcspCertHash[];
}

const OCSP_OID = '1.3.6.1.5.5.7.48.1';
const BASIC_RESPONSE_OID = `${OCSP_OID}.1`;
// OCSP extensions that are safe to ignore because they do not affect the status: nonce, CRL reference, archive cutoff,
// extended revoked, reason code and invalidity date.
const KNOWN_OCSP_EXTENSIONS = [
  `${OCSP_OID}.2`,
  `${OCSP_OID}.3`,
  `${OCSP_OID}.6`,
  `${OCSP_OID}.9`,
  '2.5.29.21',
  '2.5.29.24',
];
// The certHash OCSP extension, defined in part 4 of the Common PKI specification.
const CERT_HASH_OID = '1.3.36.8.3.13';
const OCSP_RESPONSE_STATUS_NAMES = [
  '',
  'malformedRequest',
  'internalError',
  'tryLater',
  '',
  'sigRequired',
  'unauthorized',
];

function hashIssuerNameAndKey(
  hash: string,
  certificate: Certificate,
  issuer: Certificate,
): [name: Buffer, key: Buffer] {
  const keyInfo = issuer.keyInfo.fields();
  keyInfo.next();
  const digest = (bytes: Buffer): Buffer => createHash(hash).update(bytes).digest();
  return [digest(certificate.issuer.der), digest(keyInfo.next().bitBytes())];
}

/**
 * Builds an OCSP request with SHA-1 identifiers and no nonce, which every responder accepts (RFC 5019 §2.1). SHA-1 is
 * used only to identify the CA.
 */
export function buildOcspRequest(certificate: Certificate, issuer: Certificate): Buffer {
  const certId = encodeDerSequence(
    encodeDerSequence(encodeOid(SHA1_OID), encodeDerElement(DER_TAG.null)),
    ...hashIssuerNameAndKey('sha1', certificate, issuer).map((hash) => encodeDerElement(DER_TAG.octetString, hash)),
    encodeDerElement(DER_TAG.integer, Buffer.from(certificate.serialNumber, 'hex')),
  );
  return encodeDerSequence(encodeDerSequence(encodeDerSequence(encodeDerSequence(certId))));
}

function matchesCertId(certId: Der, certificate: Certificate, issuer: Certificate): boolean {
  const fields = certId.fields();
  const hash = HASH_NAMES_BY_OID.get(fields.next().fields().next().oid());
  const actualHashes = [fields.next(DER_TAG.octetString), fields.next(DER_TAG.octetString)];
  if (!hash || fields.next().integerBytes().toString('hex') !== certificate.serialNumber) return false;
  return hashIssuerNameAndKey(hash, certificate, issuer).every((expected, index) =>
    actualHashes[index]?.content.equals(expected),
  );
}

/** Reads the certHash from a list of OCSP extensions. Throws if the list has an unrecognised critical extension. */
function readCertHashFromOcspExtensions(der: Der | undefined): OcspCertHash[] {
  const extensions = readX509Extensions(der?.inner());
  const unknownOid = findUnknownCriticalExtension(extensions, [...KNOWN_OCSP_EXTENSIONS, CERT_HASH_OID]);
  if (unknownOid) throw new Error(`its answer has the critical extension ${unknownOid}, which is not understood`);
  const certHash = extensions.get(CERT_HASH_OID);
  if (!certHash) return [];
  const fields = Der.parse(certHash.value).fields();
  return [
    {
      algorithm: HASH_NAMES_BY_OID.get(fields.next().fields().next().oid()),
      digest: fields.next(DER_TAG.octetString).content,
    },
  ];
}

function readOcspCertStatus(der: Der): OcspResponse['status'] {
  if (der.tag === primitiveContextTag(0)) return 'good';
  if (der.tag === primitiveContextTag(2)) return 'unknown';
  const fields = der.fields(constructedContextTag(1));
  const revokedAt = fields.next().time();
  return {
    revokedAt,
    reason: Number(fields.optional(constructedContextTag(0))?.inner().unsignedInteger(DER_TAG.enumerated) ?? 0),
  };
}

function readOcspSingleResponse(single: Der): Omit<OcspResponse, 'signed' | 'certificates'> {
  const fields = single.fields();
  fields.next();
  const status = readOcspCertStatus(fields.next());
  const thisUpdate = fields.next().time();
  const nextUpdate = fields.optional(constructedContextTag(0))?.inner().time();
  const certHashes = readCertHashFromOcspExtensions(fields.optional(constructedContextTag(1)));
  fields.end();
  return { status, thisUpdate, nextUpdate, certHashes };
}

function unwrapBasicOcspResponse(bytes: Uint8Array): Der {
  const response = Der.parse(bytes).fields();
  const code = Number(response.next().unsignedInteger(DER_TAG.enumerated));
  if (code !== 0) throw new Error(`it answered ${OCSP_RESPONSE_STATUS_NAMES[code] || `with error ${code}`}`);
  const responseBytes = response.next(constructedContextTag(0)).inner().fields();
  if (responseBytes.next().oid() !== BASIC_RESPONSE_OID) throw new DerError('it is of an unknown type');
  return responseBytes.next(DER_TAG.octetString).inner();
}

/**
 * Parses an OCSP response and extracts the status of one certificate. Throws an Error that says why a response is
 * unusable.
 */
export function readOcspResponse(bytes: Uint8Array, certificate: Certificate, issuer: Certificate): OcspResponse {
  try {
    const basic = unwrapBasicOcspResponse(bytes).fields();
    const signed = readBodyAlgorithmAndSignature(basic);
    const attached = basic.optional(constructedContextTag(0))?.inner().items() ?? [];
    basic.end();

    const data = signed.body.fields();
    if (data.optional(constructedContextTag(0))?.inner().unsignedInteger()) throw new DerError('its version is wrong');
    // Skip responderID and producedAt. The signature identifies the responder, and thisUpdate gives the response's age.
    data.next();
    data.next(DER_TAG.generalizedTime);
    const singleResponses = data.next().items();
    // The certHash extension belongs in singleExtensions, but some responders put it in responseExtensions.
    const responseCertHashes = readCertHashFromOcspExtensions(data.optional(constructedContextTag(1)));
    data.end();

    const matching = singleResponses
      .filter((single) => matchesCertId(single.fields().next(), certificate, issuer))
      .map(readOcspSingleResponse);
    const selected = matching.find(({ status }) => typeof status === 'object') ?? matching[0];
    if (!selected) throw new Error('its answer is about another certificate');
    const certificates = attached.slice(0, INPUT_LIMITS.certificatesInChain).map(({ raw }) => Certificate.fromDer(raw));
    return { signed, certificates, ...selected, certHashes: [...selected.certHashes, ...responseCertHashes] };
  } catch (cause) {
    if (!(cause instanceof DerError)) throw cause;
    throw new Error(`its answer is not an OCSP response: ${cause.message}`, { cause });
  }
}
