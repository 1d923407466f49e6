import type { KeyObject } from 'node:crypto';
import { LEEWAY_SECONDS } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import type { Outbound } from '../http/outbound.js';
import { signJws } from '../jws/compact.js';
import { fetchTimestamp } from '../pki/timestamp-request.js';
import { RECEIPT_JWT_TYPE, getTimestampedBytes } from './format.js';

/** An authority cannot have seen an act before it happened, unless one of the two clocks is wrong. */
export const isTimestampTooEarly = (stampedAt: number, at: number): boolean => stampedAt < at - LEEWAY_SECONDS * 1000;

/** The payload with an RFC 3161 token over all the rest of it. Rejects with an Error. */
export async function addReceiptTimestamp(outbound: Outbound, url: string, payload: JsonObject): Promise<JsonObject> {
  const { token, latest } = await fetchTimestamp(outbound, url, getTimestampedBytes(payload));
  if (isTimestampTooEarly(latest, Date.parse(String(payload.at)))) throw new Error("its clock is behind the gateway's");
  return { ...payload, timestamp: token.toString('base64') };
}

export const signReceipt = (payload: JsonObject, key: { kid: string; privateKey: KeyObject }): string =>
  signJws({ typ: RECEIPT_JWT_TYPE, kid: key.kid }, payload, key.privateKey);
