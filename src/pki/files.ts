// Reads certificates and CRLs from files in the common formats. Invalid input throws an Error whose message says what
// the file holds or why it is damaged.
import { getErrorMessage } from '../common/text.js';
import { Certificate } from './certificate.js';
import { Crl } from './crl.js';
import { asBuffer, Der, DerError, DER_TAG } from './der.js';
import { encodeOid } from './der-writer.js';
import { readPemBlocks, type PemBlock } from './pem.js';
import { SIGNED_DATA_OID, extractPkcs7CertsAndCrls } from './pkcs7.js';
import { runWithoutPausing, runYieldingToEventLoop, type PausableTask } from './pausable-task.js';

const PKI_FILE_KIND_LABELS = {
  certificate: 'a certificate',
  crl: 'a revocation list (CRL)',
  privateKey: 'a private key',
  publicKey: 'a public key',
  request: 'a certificate request (CSR)',
  pkcs12: 'a PKCS#12 store (.p12 or .pfx; `openssl pkcs12 -nokeys -in FILE` prints its certificates)',
  trusted: "in OpenSSL's TRUSTED CERTIFICATE form (`openssl x509 -in FILE` prints the certificate)",
  html: 'an HTML or XML document',
  json: 'JSON',
  jwt: 'a JWT',
  other: 'neither PEM, DER, base64 nor PKCS#7',
} as const;

type PkiFileKind = keyof typeof PKI_FILE_KIND_LABELS;
type PkiFileItem = { kind: PkiFileKind; der?: Buffer; unordered?: boolean };

const SIGNED_DATA_OID_DER = encodeOid(SIGNED_DATA_OID);
const PKCS12_PREFIX_PATTERN = /^30(80|8[1-3](..){1,3})02010330/;
const MAX_PKI_FILE_ITEMS = 4096;

/** Detects from the first few DER tags whether the data is a certificate, a CRL, a CSR or a key. */
function detectPkiKindFromDer(der: Der): PkiFileKind {
  const outer = der.fields();
  const first = outer.next();
  if (first.tag === DER_TAG.integer) return 'privateKey';
  if (first.tag !== DER_TAG.sequence || outer.done) return 'other';
  const second = outer.next().tag;
  if (second !== DER_TAG.sequence) return second === DER_TAG.bitString ? 'publicKey' : 'privateKey';
  const tags: number[] = [];
  for (const body = first.fields(); !body.done && tags.length < 5;) tags.push(body.next().tag);
  if (tags.includes(DER_TAG.utcTime) || tags.includes(DER_TAG.generalizedTime)) return 'crl';
  return tags.length < 5 ? 'request' : 'certificate';
}

function readPkiItemsFromDer(bytes: Buffer): PkiFileItem[] {
  if (PKCS12_PREFIX_PATTERN.test(bytes.toString('hex', 0, 10))) return [{ kind: 'pkcs12' }];
  if (bytes.subarray(0, 6 + SIGNED_DATA_OID_DER.length).includes(SIGNED_DATA_OID_DER)) {
    return extractPkcs7CertsAndCrls(bytes).map((der) => ({
      kind: detectPkiKindFromDer(Der.parse(der)),
      der,
      unordered: true,
    }));
  }
  const items = [];
  let offset = 0;
  do {
    const der = new Der(bytes, offset, bytes.length);
    items.push({ kind: detectPkiKindFromDer(der), der: der.raw });
    offset = der.end;
  } while (bytes[offset] === DER_TAG.sequence && items.length < MAX_PKI_FILE_ITEMS);
  const rest = bytes.subarray(offset);
  if (rest.length > 1024 || rest.some((byte) => byte > 0x20)) throw new DerError('other bytes follow its end');
  return items;
}

function looksLikeDer(bytes: Buffer | undefined): bytes is Buffer {
  const length = bytes?.[1] ?? 0;
  return bytes?.[0] === DER_TAG.sequence && ((length >= 0x80 && length <= 0x84) || length + 2 === bytes.length);
}

function detectHtmlJsonOrJwt(bytes: Buffer): PkiFileKind {
  const start = bytes.toString('latin1', 0, 64).replace(/[^!-~]/g, '');
  if (start.startsWith('<')) return 'html';
  if (start.startsWith('eyJ')) return 'jwt';
  return /^[{[]/.test(start) ? 'json' : 'other';
}

function readPkiItemsFromPemBlock({ label, der }: PemBlock, index: number, file: Buffer): PkiFileItem[] {
  if (label === '') return looksLikeDer(der) ? readPkiItemsFromDer(der) : [{ kind: detectHtmlJsonOrJwt(file) }];
  if (/PRIVATEKEY|PARAMETERS/.test(label)) return [{ kind: 'privateKey' }];
  if (label.includes('PUBLICKEY')) return [{ kind: 'publicKey' }];
  if (label === 'TRUSTEDCERTIFICATE') throw new Error(`this is ${PKI_FILE_KIND_LABELS.trusted}`);
  if (!/CERTIFICATE|CRL|PKCS7|CMS/.test(label)) return [];
  if (!der) throw new Error(`PEM block ${index + 1} holds characters that are not base64`);
  return readPkiItemsFromDer(der);
}

function* readPkiFileItems(bytes: Buffer): PausableTask<PkiFileItem[]> {
  if (looksLikeDer(bytes)) return readPkiItemsFromDer(bytes);
  const items: PkiFileItem[] = [];
  for (const [index, block] of (yield* readPemBlocks(bytes)).entries()) {
    if (items.push(...readPkiItemsFromPemBlock(block, index, bytes)) > MAX_PKI_FILE_ITEMS) {
      throw new DerError('it has too many parts');
    }
    yield;
  }
  return items;
}

function* requirePkiFileItemsOfKind(
  bytes: Uint8Array,
  expectedKind: PkiFileKind,
): PausableTask<(PkiFileItem & { der: Buffer })[]> {
  const items = yield* readPkiFileItems(asBuffer(bytes));
  const selected = items.flatMap(({ der, ...item }) => (der && item.kind === expectedKind ? [{ ...item, der }] : []));
  if (selected.length > 0) return selected;
  const actualKind = items[0]?.kind;
  if (!actualKind || actualKind === 'other') {
    throw new Error(
      `this is not ${PKI_FILE_KIND_LABELS[expectedKind]}${actualKind ? `: it is ${PKI_FILE_KIND_LABELS.other}` : ''}`,
    );
  }
  throw new Error(`this is ${PKI_FILE_KIND_LABELS[actualKind]}, not ${PKI_FILE_KIND_LABELS[expectedKind]}`);
}

function toDamagedFileError(error: unknown): unknown {
  const cause = error instanceof Error && error.cause instanceof DerError ? error.cause : error;
  return cause instanceof DerError ? new Error(`the file is damaged: ${getErrorMessage(cause)}`, { cause }) : error;
}

/**
 * Moves end-entity certificates to the front. A PKCS#7 bundle is unordered, but callers treat the first certificate as
 * the signer's.
 */
function sortLeafFirst(certificates: Certificate[]): Certificate[] {
  const issuers = new Set(certificates.map(({ issuer }) => issuer.comparisonKey));
  const hasIssued = ({ subject }: Certificate): number => Number(issuers.has(subject.comparisonKey));
  return certificates.toSorted((a, b) => hasIssued(a) - hasIssued(b));
}

/** Reads the certificates in a PEM, DER, bare base64 or PKCS#7 file. Keys and other text in the file are ignored. */
export function readCertificates(bytes: Uint8Array): Certificate[] {
  try {
    const items = runWithoutPausing(requirePkiFileItemsOfKind(bytes, 'certificate'));
    const certificates = items.map(({ der }) => Certificate.fromDer(der));
    return items[0]?.unordered ? sortLeafFirst(certificates) : certificates;
  } catch (error) {
    throw toDamagedFileError(error);
  }
}

/** Reads and indexes the CRLs in a PEM, DER, bare base64 or PKCS#7 file, without blocking the event loop. */
export async function readCrls(bytes: Uint8Array): Promise<Crl[]> {
  try {
    const crls = [];
    for (const { der } of await runYieldingToEventLoop(requirePkiFileItemsOfKind(bytes, 'crl'))) {
      crls.push(await runYieldingToEventLoop(Crl.read(der)));
    }
    return crls;
  } catch (error) {
    throw toDamagedFileError(error);
  }
}
