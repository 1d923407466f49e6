import { isoTime, CLOCK_SKEW_LEEWAY_SECONDS } from '../../common/clock.js';
import { Refusal } from '../../common/refusal.js';
import type { ClaimReader } from './claim-reader.js';

/**
 * The start or end of a validity period, in milliseconds since the epoch, with the path of the claim that states it.
 */
export interface ValidityBound {
  field: string;
  time: number;
}

export interface ValidityPeriod {
  start?: ValidityBound | undefined;
  end?: ValidityBound | undefined;
}

// Matches RFC 3339 timestamps and the output of Go's time.String(), which has a space instead of the T, a zone name
// after the offset, and sometimes a monotonic clock reading.
const DATE_TIME_PATTERN =
  /^(\d{4}-\d\d-(\d\d))[T ]((?:[01]\d|2[0-3]):[0-5]\d):([0-5]\d|60)(?:\.(\d+))?(?: ?(?:Z|UTC|([+-])([01]\d|2[0-3]):?([0-5]\d)(?: [\w+-]+)?))?(?: m=[+-][\d.]+)?$/i;
const MAX_JS_DATE_EPOCH_MS = 8.64e15;

export function parseDateTimeToEpochMs(text: string): number | undefined {
  const match = DATE_TIME_PATTERN.exec(text.trim());
  if (!match) return undefined;
  const [, date, day, minute, second, fraction = '', sign, hours = 0, minutes = 0] = match;
  const time = new Date(`${date}T${minute}Z`);
  // Reject impossible days: JavaScript's Date would turn 30 February into a day in March.
  if (time.getUTCDate() !== Number(day)) return undefined;
  const offset = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  return time.getTime() + Number(second) * 1000 + Number(fraction.slice(0, 3).padEnd(3, '0')) - offset;
}

function readValidityBound(claims: ClaimReader, name: string): ValidityBound | undefined {
  const value = claims.get(name);
  if (value === undefined) return undefined;
  if (name === 'nbf' || name === 'exp') {
    const time = typeof value === 'number' ? Math.floor(value * 1000) : NaN;
    if (Math.abs(time) <= MAX_JS_DATE_EPOCH_MS) return { field: claims.pathTo(name), time };
    throw claims.invalidClaimRefusal(name, 'a number of seconds since 1970');
  }
  const time = typeof value === 'string' ? parseDateTimeToEpochMs(value) : undefined;
  if (time === undefined) throw claims.invalidClaimRefusal(name, 'a date such as 2027-01-15T12:00:00Z');
  return { field: claims.pathTo(name), time };
}

const ISSUANCE_DATE_CLAIM = 'issuanceDate';
const START_CLAIMS_EXCEPT_ISSUANCE_DATE = ['nbf', 'validFrom', 'startDateTime'];
export const VALIDITY_START_CLAIMS = [...START_CLAIMS_EXCEPT_ISSUANCE_DATE, ISSUANCE_DATE_CLAIM];
export const VALIDITY_END_CLAIMS = ['exp', 'validUntil', 'expirationDate', 'endDateTime'];
export const VALIDITY_CLAIMS = [...VALIDITY_START_CLAIMS, ...VALIDITY_END_CLAIMS];

/**
 * VC Data Model 1.1 §4.6: `issuanceDate` is the start of validity. Some issuers treat it as informational, so a date
 * without a time is accepted, and an unparsable value is ignored if another claim states the start.
 */
function readIssuanceDate(claims: ClaimReader, hasOtherStart: boolean): ValidityBound | undefined {
  const value = claims.get(ISSUANCE_DATE_CLAIM);
  if (value === undefined || value === '') return undefined;
  // The issuer's time zone is unknown, so a date without a time starts at midnight in the earliest time zone, UTC+14.
  const time =
    typeof value === 'string'
      ? (parseDateTimeToEpochMs(value) ?? parseDateTimeToEpochMs(`${value}T00:00:00+14:00`))
      : undefined;
  if (time !== undefined) return { field: claims.pathTo(ISSUANCE_DATE_CLAIM), time };
  return hasOtherStart ? undefined : readValidityBound(claims, ISSUANCE_DATE_CLAIM);
}

/**
 * Returns the intersection of all validity periods stated in the given objects: the latest start and the earliest end.
 */
export function readValidityPeriod(claimSets: readonly ClaimReader[]): ValidityPeriod {
  const period: ValidityPeriod = {};
  for (const claims of claimSets) {
    for (const name of START_CLAIMS_EXCEPT_ISSUANCE_DATE) {
      const start = readValidityBound(claims, name);
      if (start && start.time > (period.start?.time ?? -Infinity)) period.start = start;
    }
    for (const name of VALIDITY_END_CLAIMS) {
      const end = readValidityBound(claims, name);
      if (end && end.time < (period.end?.time ?? Infinity)) period.end = end;
    }
  }
  const hasOtherStart = period.start !== undefined;
  for (const claims of claimSets) {
    const start = readIssuanceDate(claims, hasOtherStart);
    if (start && start.time > (period.start?.time ?? -Infinity)) period.start = start;
  }
  return period;
}

const LEEWAY_MS = CLOCK_SKEW_LEEWAY_SECONDS * 1000;

export function checkValidityPeriod({ start, end }: ValidityPeriod, at: number, label: string): void {
  if (end && at > end.time + LEEWAY_MS) {
    throw new Refusal('credential_expired', `${label} expired at ${isoTime(end.time)} (${end.field}).`, {
      fix: 'Ask its issuer for a new one.',
    });
  }
  if (start && at < start.time - LEEWAY_MS) {
    throw new Refusal('credential_not_yet_valid', `${label} holds only from ${isoTime(start.time)} (${start.field}).`, {
      fix: 'Wait until then, or ask its issuer for one that starts earlier.',
    });
  }
}
