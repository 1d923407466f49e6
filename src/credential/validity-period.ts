import { isoTime, LEEWAY_SECONDS } from '../common/clock.js';
import { Refusal } from '../common/refusal.js';
import type { ValidityPeriod } from './read/dates.js';

const LEEWAY_MS = LEEWAY_SECONDS * 1000;

export function checkValidityPeriod({ start, end }: ValidityPeriod, at: number, what: string): void {
  if (end && at > end.time + LEEWAY_MS) {
    throw new Refusal('credential_expired', `${what} expired at ${isoTime(end.time)} (${end.field}).`, {
      fix: 'Ask its issuer for a new one.',
    });
  }
  if (start && at < start.time - LEEWAY_MS) {
    throw new Refusal('credential_not_yet_valid', `${what} holds only from ${isoTime(start.time)} (${start.field}).`, {
      fix: 'Wait until then, or ask its issuer for one that starts earlier.',
    });
  }
}
