// What each kind of status list says, once its signature is checked. Faults are phrased to follow "cannot be used:".
import { isObject, toArray, parseJson } from '../../common/json.js';
import { parseUrl, quote } from '../../common/text.js';
import type { Jws } from '../../jws/compact.js';
import { foldCase } from '../../mandate/taxonomy.js';
import { parseDate, readValidityPeriod, type ValidityPeriod } from '../read/dates.js';
import { ClaimReader } from '../read/claim-reader.js';
import { inflateStatusBits, type StatusBits } from './bits.js';

export interface StatusListContent {
  /** A plain list's bytes are its nonces, each a `plainLine`. */
  bits: StatusBits;
  period: ValidityPeriod;
  /** When it was signed, if it says so. */
  issuedAt?: number | undefined;
  ttlMs: number;
  /** A W3C list's purposes. */
  purposes: string[];
  /** An IETF list's bits for each entry. */
  size: number;
}

// The standard knows four purposes, and what is kept here is looked through for every credential on the list.
const MAX_PURPOSES = 16;
const MAX_PURPOSE_LENGTH = 64;

function parseTtlMs(ttl: unknown, unitMs: number): number {
  if (ttl === undefined) return Infinity;
  const number = typeof ttl === 'string' && ttl !== '' ? Number(ttl) : ttl;
  if (typeof number !== 'number' || !(number >= 0)) throw new Error(`its ttl is ${quote(ttl)}`);
  return number * unitMs;
}

/** The latest of the dates under the signature. One that cannot be read orders nothing, and refuses nothing. */
function readIssueDate({ header, payload }: Jws, { start }: ValidityPeriod): number | undefined {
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
function isOtherListAtSameOrigin(id: string, url: string): boolean {
  const [one, other] = [parseUrl(id), new URL(url)];
  return one?.origin === other.origin && one.pathname + one.search !== other.pathname + other.search;
}

/** W3C Bitstring Status List, and StatusList2021 before it. */
export function readBitstringStatusList(jws: Jws, url: string, maxInflated?: number): StatusListContent {
  const payload = new ClaimReader(jws.payload, '');
  const document = payload.getObject('vc') ?? payload;
  // Without this, another list of the same issuer could stand in for the one that revokes.
  const id = document.getText('id') ?? payload.getText('jti');
  if (id !== undefined && isOtherListAtSameOrigin(id, url)) {
    throw new Error(`its id is ${quote(id)}, which is another list`);
  }
  const subject = new ClaimReader(toArray(document.get('credentialSubject'))[0], 'credentialSubject');
  const bits = inflateStatusBits(subject.get('encodedList'), maxInflated);
  if (!bits.gzip) throw new Error('its encodedList is not gzip');
  const purposes = toArray(subject.get('statusPurpose')).filter((purpose) => typeof purpose === 'string');
  const period = readValidityPeriod([payload, document]);
  return {
    bits,
    period,
    issuedAt: readIssueDate(jws, period),
    ttlMs: parseTtlMs(subject.get('ttl') ?? document.get('ttl'), 1),
    purposes: purposes.slice(0, MAX_PURPOSES).map((purpose) => foldCase(purpose.slice(0, MAX_PURPOSE_LENGTH))),
    size: 1,
  };
}

/** IETF Token Status List §5.1. */
export function readTokenStatusList(jws: Jws, url: string, maxInflated?: number): StatusListContent {
  const { header, payload: claims } = jws;
  if (typeof header.typ !== 'string' || !/^(application\/)?statuslist\+jwt$/i.test(header.typ)) {
    throw new Error(`its typ is ${quote(header.typ)} instead of statuslist+jwt`);
  }
  if (claims.sub !== url) throw new Error(`its sub is ${quote(claims.sub)}, which is another list`);
  const payload = new ClaimReader(claims, '');
  const list = new ClaimReader(payload.get('status_list'), 'status_list');
  const size = list.get('bits');
  if (size !== 1 && size !== 2 && size !== 4 && size !== 8) throw new Error(`its entries have ${quote(size)} bits`);
  const period = readValidityPeriod([payload]);
  return {
    bits: inflateStatusBits(list.get('lst'), maxInflated),
    period,
    issuedAt: readIssueDate(jws, period),
    ttlMs: parseTtlMs(payload.get('ttl'), 1000),
    purposes: [],
    size,
  };
}

/** JSON writes no line break inside a string, so a search finds only whole nonces. */
export const encodePlainListNonce = (nonce: string): string => `\n${JSON.stringify(nonce)}`;

/** DOME's PlainListEntity: an unsigned array of the revoked credentials' nonces. */
export function readPlainStatusList(text: string): StatusListContent {
  const entries = parseJson(text, 'The answer', Infinity);
  if (!Array.isArray(entries)) throw new Error('it is not a JSON array');
  const lines = entries.map((entry: unknown) => {
    if (!isObject(entry) || typeof entry.nonce !== 'string') {
      throw new Error(`its entry ${quote(entry)} has no nonce`);
    }
    return encodePlainListNonce(entry.nonce);
  });
  return {
    bits: { bytes: Buffer.from(lines.join('')), gzip: false },
    period: {},
    ttlMs: Infinity,
    purposes: [],
    size: 0,
  };
}
