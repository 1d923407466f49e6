import type { KeyObject } from 'node:crypto';
import { CLOCK_SKEW_LEEWAY_SECONDS } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { OutboundFetch } from '../http/outbound.js';
import { signJws } from '../jws/compact.js';
import { fetchTimestampToken } from '../pki/timestamp-request.js';
import { RECEIPT_JWT_TYPE, getReceiptBytesToTimestamp } from './format.js';

/**
 * True if a time-stamp predates the receipt's time by more than the clock leeway, which means that one of the two
 * clocks is wrong.
 */
export const isTimestampTooEarly = (stampedAt: number, at: number): boolean =>
  stampedAt < at - CLOCK_SKEW_LEEWAY_SECONDS * 1000;

/**
 * Returns the receipt payload with an RFC 3161 time-stamp token added, which covers the rest of the payload. Rejects if
 * no valid token is obtained.
 */
export async function addReceiptTimestamp(
  outbound: OutboundFetch,
  url: string,
  payload: JsonObject,
): Promise<JsonObject> {
  const { token, latest } = await fetchTimestampToken(outbound, url, getReceiptBytesToTimestamp(payload));
  if (isTimestampTooEarly(latest, Date.parse(String(payload.at)))) throw new Error("its clock is behind the gateway's");
  return { ...payload, timestamp: token.toString('base64') };
}

export const signReceipt = (payload: JsonObject, key: { kid: string; privateKey: KeyObject }): string =>
  signJws({ typ: RECEIPT_JWT_TYPE, kid: key.kid }, payload, key.privateKey);
