// What each kind of status list says, once its signature is checked. Faults are phrased to follow "cannot be used:".
import { isObject, listOf, parseJson } from '../../common/json.js';
import { parseUrl, quote } from '../../common/text.js';
import type { Jws } from '../../jws/compact.js';
import { foldName } from '../../mandate/taxonomy.js';
import { parseDate, readPeriod, type Period } from '../read/dates.js';
import { Fields } from '../read/claim-reader.js';
import { inflateBits, type Bits } from './bits.js';

export interface List {
  /** A plain list's bytes are its nonces, each a `plainLine`. */
  bits: Bits;
  period: Period;
  /** When it was signed, if it says so. */
  issuedAt?: number | undefined;
  ttlMs: number;
  /** A W3C list's purposes. */
  purposes: string[];
  /** An IETF list's bits for each entry. */
  size: number;
}

// The standard knows four purposes, and what is kept here is looked through for every credential on the list.
const MOST_PURPOSES = 16;
const PURPOSE_LENGTH = 64;

function lifetime(ttl: unknown, unitMs: number): number {
  if (ttl === undefined) return Infinity;
  const number = typeof ttl === 'string' && ttl !== '' ? Number(ttl) : ttl;
  if (typeof number !== 'number' || !(number >= 0)) throw new Error(`its ttl is ${quote(ttl)}`);
  return number * unitMs;
}

/** The latest of the dates under the signature. One that cannot be read orders nothing, and refuses nothing. */
function readIssueDate({ header, payload }: Jws, { start }: Period): number | undefined {
  const document = isObject(payload.vc) ? payload.vc : payload;
  const seconds = [payload.iat, header.iat].map((value) => (typeof value === 'number' ? value * 1000 : undefined));
  const texts = [document.issuanceDate, header.sigT].map((value) =>
    typeof value === 'string' ? parseDate(value) : undefined,
  );
  const dates = [start?.time, ...seconds, ...texts].filter(
    (time): time is number => time !== undefined && !Number.isNaN(new Date(time).getTime()),
  );
  return dates.length > 0 ? Math.max(...dates) : undefined;
}

/** A list's id need not be its address, as with a mirror or a URN. But a sibling's is that of another list. */
function isSibling(id: string, url: string): boolean {
  const [one, other] = [parseUrl(id), new URL(url)];
  return one?.origin === other.origin && one.pathname + one.search !== other.pathname + other.search;
}

/** W3C Bitstring Status List, and StatusList2021 before it. */
export function readBitstringList(jws: Jws, url: string, maxInflated?: number): List {
  const payload = new Fields(jws.payload, '');
  const document = payload.object('vc') ?? payload;
  // Without this, another list of the same issuer could stand in for the one that revokes.
  const id = document.text('id') ?? payload.text('jti');
  if (id !== undefined && isSibling(id, url)) {
    throw new Error(`its id is ${quote(id)}, which is another list`);
  }
  const subject = new Fields(listOf(document.get('credentialSubject'))[0], 'credentialSubject');
  const bits = inflateBits(subject.get('encodedList'), maxInflated);
  if (!bits.gzip) throw new Error('its encodedList is not gzip');
  const purposes = listOf(subject.get('statusPurpose')).filter((purpose) => typeof purpose === 'string');
  const period = readPeriod([payload, document]);
  return {
    bits,
    period,
    issuedAt: readIssueDate(jws, period),
    ttlMs: lifetime(subject.get('ttl') ?? document.get('ttl'), 1),
    purposes: purposes.slice(0, MOST_PURPOSES).map((purpose) => foldName(purpose.slice(0, PURPOSE_LENGTH))),
    size: 1,
  };
}

/** IETF Token Status List §5.1. */
export function readTokenList(jws: Jws, url: string, maxInflated?: number): List {
  const { header, payload: claims } = jws;
  if (typeof header.typ !== 'string' || !/^(application\/)?statuslist\+jwt$/i.test(header.typ)) {
    throw new Error(`its typ is ${quote(header.typ)} instead of statuslist+jwt`);
  }
  if (claims.sub !== url) throw new Error(`its sub is ${quote(claims.sub)}, which is another list`);
  const payload = new Fields(claims, '');
  const list = new Fields(payload.get('status_list'), 'status_list');
  const size = list.get('bits');
  if (size !== 1 && size !== 2 && size !== 4 && size !== 8) throw new Error(`its entries have ${quote(size)} bits`);
  const period = readPeriod([payload]);
  return {
    bits: inflateBits(list.get('lst'), maxInflated),
    period,
    issuedAt: readIssueDate(jws, period),
    ttlMs: lifetime(payload.get('ttl'), 1000),
    purposes: [],
    size,
  };
}

/** JSON writes no line break inside a string, so a search finds only whole nonces. */
export const plainLine = (nonce: string): string => `\n${JSON.stringify(nonce)}`;

/** DOME's PlainListEntity: an unsigned array of the revoked credentials' nonces. */
export function readPlainList(text: string): List {
  const entries = parseJson(text, 'The answer', Infinity);
  if (!Array.isArray(entries)) throw new Error('it is not a JSON array');
  const lines = entries.map((entry: unknown) => {
    if (!isObject(entry) || typeof entry.nonce !== 'string') {
      throw new Error(`its entry ${quote(entry)} has no nonce`);
    }
    return plainLine(entry.nonce);
  });
  return {
    bits: { bytes: Buffer.from(lines.join('')), gzip: false },
    period: {},
    ttlMs: Infinity,
    purposes: [],
    size: 0,
  };
}
