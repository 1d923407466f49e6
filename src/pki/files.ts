// Certificates and CRLs in files as people save them. A fault is an Error whose message names the cause.
import { messageOf } from '../common/text.js';
import { Certificate } from './certificate.js';
import { Crl } from './crl.js';
import { asBuffer, Der, DerError, TAG } from './der.js';
import { oid } from './der-writer.js';
import { readBlocks, type Block } from './pem.js';
import { unpackPkcs7 } from './pkcs7.js';
import { runAtOnce, runInTurns, type Steps } from './pausable-task.js';

const KINDS = {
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

type Kind = keyof typeof KINDS;
type Item = { kind: Kind; der?: Buffer; unordered?: boolean };

const SIGNED_DATA = oid('1.2.840.113549.1.7.2');
const PKCS12 = /^30(80|8[1-3](..){1,3})02010330/;
const MAX_ITEMS = 4096;

/** Tells the kinds apart by their first few tags. */
function kindOf(der: Der): Kind {
  const outer = der.fields();
  const first = outer.next();
  if (first.tag === TAG.integer) return 'privateKey';
  if (first.tag !== TAG.sequence || outer.done) return 'other';
  const second = outer.next().tag;
  if (second !== TAG.sequence) return second === TAG.bitString ? 'publicKey' : 'privateKey';
  const tags: number[] = [];
  for (const body = first.fields(); !body.done && tags.length < 5;) tags.push(body.next().tag);
  if (tags.includes(TAG.utcTime) || tags.includes(TAG.generalizedTime)) return 'crl';
  return tags.length < 5 ? 'request' : 'certificate';
}

function itemsOfDer(bytes: Buffer): Item[] {
  if (PKCS12.test(bytes.toString('hex', 0, 10))) return [{ kind: 'pkcs12' }];
  if (bytes.subarray(0, 6 + SIGNED_DATA.length).includes(SIGNED_DATA)) {
    return unpackPkcs7(bytes).map((der) => ({ kind: kindOf(Der.parse(der)), der, unordered: true }));
  }
  const items = [];
  let at = 0;
  do {
    const der = new Der(bytes, at, bytes.length);
    items.push({ kind: kindOf(der), der: der.raw });
    at = der.end;
  } while (bytes[at] === TAG.sequence && items.length < MAX_ITEMS);
  const rest = bytes.subarray(at);
  if (rest.length > 1024 || rest.some((byte) => byte > 0x20)) throw new DerError('other bytes follow its end');
  return items;
}

function looksLikeDer(bytes: Buffer | undefined): bytes is Buffer {
  const length = bytes?.[1] ?? 0;
  return bytes?.[0] === TAG.sequence && ((length >= 0x80 && length <= 0x84) || length + 2 === bytes.length);
}

function kindOfText(bytes: Buffer): Kind {
  const start = bytes.toString('latin1', 0, 64).replace(/[^!-~]/g, '');
  if (start.startsWith('<')) return 'html';
  if (start.startsWith('eyJ')) return 'jwt';
  return /^[{[]/.test(start) ? 'json' : 'other';
}

function itemsOfBlock({ label, der }: Block, index: number, file: Buffer): Item[] {
  if (label === '') return looksLikeDer(der) ? itemsOfDer(der) : [{ kind: kindOfText(file) }];
  if (/PRIVATEKEY|PARAMETERS/.test(label)) return [{ kind: 'privateKey' }];
  if (label.includes('PUBLICKEY')) return [{ kind: 'publicKey' }];
  if (label === 'TRUSTEDCERTIFICATE') throw new Error(`this is ${KINDS.trusted}`);
  if (!/CERTIFICATE|CRL|PKCS7|CMS/.test(label)) return [];
  if (!der) throw new Error(`PEM block ${index + 1} holds characters that are not base64`);
  return itemsOfDer(der);
}

function* itemsOf(bytes: Buffer): Steps<Item[]> {
  if (looksLikeDer(bytes)) return itemsOfDer(bytes);
  const items: Item[] = [];
  for (const [index, block] of (yield* readBlocks(bytes)).entries()) {
    if (items.push(...itemsOfBlock(block, index, bytes)) > MAX_ITEMS) throw new DerError('it has too many parts');
    yield;
  }
  return items;
}

function* select(bytes: Uint8Array, wanted: Kind): Steps<(Item & { der: Buffer })[]> {
  const items = yield* itemsOf(asBuffer(bytes));
  const selected = items.flatMap(({ der, ...item }) => (der && item.kind === wanted ? [{ ...item, der }] : []));
  if (selected.length > 0) return selected;
  const found = items[0]?.kind;
  if (!found || found === 'other') {
    throw new Error(`this is not ${KINDS[wanted]}${found ? `: it is ${KINDS.other}` : ''}`);
  }
  throw new Error(`this is ${KINDS[found]}, not ${KINDS[wanted]}`);
}

function damaged(error: unknown): unknown {
  const cause = error instanceof Error && error.cause instanceof DerError ? error.cause : error;
  return cause instanceof DerError ? new Error(`the file is damaged: ${messageOf(cause)}`, { cause }) : error;
}

/** PKCS#7 keeps no order, and callers take the first certificate for the signer's. */
function signerFirst(certificates: Certificate[]): Certificate[] {
  const issuers = new Set(certificates.map(({ issuer }) => issuer.key));
  const hasIssued = ({ subject }: Certificate): number => Number(issuers.has(subject.key));
  return certificates.toSorted((a, b) => hasIssued(a) - hasIssued(b));
}

/** The certificates in PEM, DER, bare base64 or PKCS#7. Keys and text beside them are passed over. */
export function readCertificates(bytes: Uint8Array): Certificate[] {
  try {
    const items = runAtOnce(select(bytes, 'certificate'));
    const certificates = items.map(({ der }) => Certificate.fromDer(der));
    return items[0]?.unordered ? signerFirst(certificates) : certificates;
  } catch (error) {
    throw damaged(error);
  }
}

/** The CRLs in the same forms, indexed without holding up the event loop. */
export async function readCrls(bytes: Uint8Array): Promise<Crl[]> {
  try {
    const crls = [];
    for (const { der } of await runInTurns(select(bytes, 'crl'))) crls.push(await runInTurns(Crl.read(der)));
    return crls;
  } catch (error) {
    throw damaged(error);
  }
}
