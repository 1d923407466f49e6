import type { Fields } from './claim-reader.js';

/** One end of a period, in milliseconds since the epoch, with the field that states it. */
export interface Bound {
  field: string;
  time: number;
}

export interface Period {
  start?: Bound | undefined;
  end?: Bound | undefined;
}

// RFC 3339, and Go's time.String(): a space for the T, a zone's name after the offset, maybe a monotonic reading.
const DATE =
  /^(\d{4}-\d\d-(\d\d))[T ]((?:[01]\d|2[0-3]):[0-5]\d):([0-5]\d|60)(?:\.(\d+))?(?: ?(?:Z|UTC|([+-])([01]\d|2[0-3]):?([0-5]\d)(?: [\w+-]+)?))?(?: m=[+-][\d.]+)?$/i;
const LATEST_MS = 8.64e15;

export function parseDate(text: string): number | undefined {
  const match = DATE.exec(text.trim());
  if (!match) return undefined;
  const [, date, day, minute, second, fraction = '', sign, hours = 0, minutes = 0] = match;
  const time = new Date(`${date}T${minute}Z`);
  // Date rolls 30 February over into March.
  if (time.getUTCDate() !== Number(day)) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  return time.getTime() + Number(second) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0')) - offset;
}

function boundOf(fields: Fields, name: string): Bound | undefined {
  const value = fields.get(name);
  if (value === undefined) return undefined;
  if (name === 'nbf' || name === 'exp') {
    const time = typeof value === 'number' ? Math.floor(value * 1000) : NaN;
    if (Math.abs(time) <= LATEST_MS) return { field: fields.at(name), time };
    throw fields.wrong(name, 'a number of seconds since 1970');
  }
  const time = typeof value === 'string' ? parseDate(value) : undefined;
  if (time === undefined) throw fields.wrong(name, 'a date such as 2027-01-15T12:00:00Z');
  return { field: fields.at(name), time };
}

const ISSUANCE_DATE = 'issuanceDate';
const STRICT_STARTS = ['nbf', 'validFrom', 'startDateTime'];
export const STARTS = [...STRICT_STARTS, ISSUANCE_DATE];
export const ENDS = ['exp', 'validUntil', 'expirationDate', 'endDateTime'];
export const BOUNDS = [...STARTS, ...ENDS];

/**
 * VC Data Model 1.1 §4.6: issuanceDate is when the credential becomes valid. Issuers also use it as a mere note, so a
 * day without a time is read, and one that cannot be read is passed over where another start is stated.
 */
function readIssuanceDate(fields: Fields, hasOtherStart: boolean): Bound | undefined {
  const value = fields.get(ISSUANCE_DATE);
  if (value === undefined || value === '') return undefined;
  // The issuer's zone is unknown, so the day begins when it does in the earliest one.
  const time = typeof value === 'string' ? (parseDate(value) ?? parseDate(`${value}T00:00:00+14:00`)) : undefined;
  if (time !== undefined) return { field: fields.at(ISSUANCE_DATE), time };
  return hasOtherStart ? undefined : boundOf(fields, ISSUANCE_DATE);
}

/** The overlap of every period that these objects state. */
export function readPeriod(places: readonly Fields[]): Period {
  const period: Period = {};
  for (const fields of places) {
    for (const name of STRICT_STARTS) {
      const start = boundOf(fields, name);
      if (start && start.time > (period.start?.time ?? -Infinity)) period.start = start;
    }
    for (const name of ENDS) {
      const end = boundOf(fields, name);
      if (end && end.time < (period.end?.time ?? Infinity)) period.end = end;
    }
  }
  const hasOtherStart = period.start !== undefined;
  for (const fields of places) {
    const start = readIssuanceDate(fields, hasOtherStart);
    if (start && start.time > (period.start?.time ?? -Infinity)) period.start = start;
  }
  return period;
}
