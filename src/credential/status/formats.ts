// Parses each status list format after signature verification. Error messages complete "The list cannot be used: …".
import { isObject, toArray, parseJson } from '../../common/json.js';
import { tryParseUrl, quoteUntrustedValue } from '../../common/text.js';
import type { Jws } from '../../jws/compact.js';
import { foldCase } from '../../mandate/taxonomy.js';
import { parseDateTimeToEpochMs, readValidityPeriod, type ValidityPeriod } from '../read/dates.js';
import { ClaimReader } from '../read/claim-reader.js';
import { inflateStatusBits, type StatusListBits } from './bits.js';

export interface StatusListContent {
  /** The status list's entries. For a plain list, the bytes are the revoked nonces, encoded by `toSearchableNonceLine`. */
  bits: StatusListBits;
  period: ValidityPeriod;
  /** When the status list was signed, if the list states a date. */
  issuedAt?: number | undefined;
  ttlMs: number;
  /** The `statusPurpose` values of a W3C status list. Empty for other formats. */
  purposes: string[];
  /** The number of bits per entry in an IETF Token Status List. */
  size: number;
}

// A list's purposes are capped, because they are searched for every credential on the list. The standard defines only four.
const MAX_STATUS_LIST_PURPOSES = 16;
const MAX_STATUS_PURPOSE_LENGTH = 64;

function parseTtlMs(ttl: unknown, unitMs: number): number {
  if (ttl === undefined) return Infinity;
  const number = typeof ttl === 'string' && ttl !== '' ? Number(ttl) : ttl;
  if (typeof number !== 'number' || !(number >= 0)) throw new Error(`its ttl is ${quoteUntrustedValue(ttl)}`);
  return number * unitMs;
}

/** Returns the latest of a status list's signed dates. A malformed date is ignored and does not invalidate the list. */
function readStatusListIssuedAt({ header, payload }: Jws, { start }: ValidityPeriod): number | undefined {
  const document = isObject(payload.vc) ? payload.vc : payload;
  const seconds = [payload.iat, header.iat].map((value) => (typeof value === 'number' ? value * 1000 : undefined));
  const texts = [document.issuanceDate, header.sigT].map((value) =>
    typeof value === 'string' ? parseDateTimeToEpochMs(value) : undefined,
  );
  const dates = [start?.time, ...seconds, ...texts].filter(
    (time): time is number => time !== undefined && !Number.isNaN(new Date(time).getTime()),
  );
  return dates.length > 0 ? Math.max(...dates) : undefined;
}

/** True if a status list's id is a different URL on the same origin. Other mismatches, as with a mirror or URN, are allowed. */
function isOtherListAtSameOrigin(id: string, url: string): boolean {
  const [idUrl, listUrl] = [tryParseUrl(id), new URL(url)];
  return idUrl?.origin === listUrl.origin && idUrl.pathname + idUrl.search !== listUrl.pathname + listUrl.search;
}

/** Parses a W3C Bitstring Status List, or its predecessor StatusList2021. */
export function readBitstringStatusList(jws: Jws, url: string, maxInflatedBytes?: number): StatusListContent {
  const payload = new ClaimReader(jws.payload, '');
  const document = payload.getObject('vc') ?? payload;
  // Without the id check, another list from the same issuer could be served in place of the list that holds a revocation.
  const id = document.getText('id') ?? payload.getText('jti');
  if (id !== undefined && isOtherListAtSameOrigin(id, url)) {
    throw new Error(`its id is ${quoteUntrustedValue(id)}, which is another list`);
  }
  const subject = new ClaimReader(toArray(document.get('credentialSubject'))[0], 'credentialSubject');
  const bits = inflateStatusBits(subject.get('encodedList'), maxInflatedBytes);
  if (!bits.gzip) throw new Error('its encodedList is not gzip');
  const purposes = toArray(subject.get('statusPurpose')).filter((purpose) => typeof purpose === 'string');
  const period = readValidityPeriod([payload, document]);
  return {
    bits,
    period,
    issuedAt: readStatusListIssuedAt(jws, period),
    ttlMs: parseTtlMs(subject.get('ttl') ?? document.get('ttl'), 1),
    purposes: purposes
      .slice(0, MAX_STATUS_LIST_PURPOSES)
      .map((purpose) => foldCase(purpose.slice(0, MAX_STATUS_PURPOSE_LENGTH))),
    size: 1,
  };
}

/** Parses a status list in the JWT format of IETF Token Status List §5.1. */
export function readTokenStatusList(jws: Jws, url: string, maxInflatedBytes?: number): StatusListContent {
  const { header, payload: claims } = jws;
  if (typeof header.typ !== 'string' || !/^(application\/)?statuslist\+jwt$/i.test(header.typ)) {
    throw new Error(`its typ is ${quoteUntrustedValue(header.typ)} instead of statuslist+jwt`);
  }
  if (claims.sub !== url) throw new Error(`its sub is ${quoteUntrustedValue(claims.sub)}, which is another list`);
  const payload = new ClaimReader(claims, '');
  const list = new ClaimReader(payload.get('status_list'), 'status_list');
  const size = list.get('bits');
  if (size !== 1 && size !== 2 && size !== 4 && size !== 8) {
    throw new Error(`its entries have ${quoteUntrustedValue(size)} bits`);
  }
  const period = readValidityPeriod([payload]);
  return {
    bits: inflateStatusBits(list.get('lst'), maxInflatedBytes),
    period,
    issuedAt: readStatusListIssuedAt(jws, period),
    ttlMs: parseTtlMs(payload.get('ttl'), 1000),
    purposes: [],
    size,
  };
}

/** Encodes a nonce as a newline plus its JSON string. JSON escapes newlines, so a substring search matches only whole nonces. */
export const toSearchableNonceLine = (nonce: string): string => `\n${JSON.stringify(nonce)}`;

/** Parses DOME's PlainListEntity, which is an unsigned JSON array of the revoked credentials' nonces. */
export function readPlainStatusList(text: string): StatusListContent {
  const entries = parseJson(text, 'The answer', Infinity);
  if (!Array.isArray(entries)) throw new Error('it is not a JSON array');
  const lines = entries.map((entry: unknown) => {
    if (!isObject(entry) || typeof entry.nonce !== 'string') {
      throw new Error(`its entry ${quoteUntrustedValue(entry)} has no nonce`);
    }
    return toSearchableNonceLine(entry.nonce);
  });
  return {
    bits: { bytes: Buffer.from(lines.join('')), gzip: false },
    period: {},
    ttlMs: Infinity,
    purposes: [],
    size: 0,
  };
}
