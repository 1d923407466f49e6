import { hash, randomBytes } from 'node:crypto';
import type { Outbound } from '../http/outbound.js';
import { Der, TAG } from './der.js';
import { encodeElement, encodeOid, encodeSequence } from './der-writer.js';
import { readBerChildren } from './pkcs7.js';
import { SHA256_OID } from './signature.js';
import { verifyTimestampToken } from './timestamp-token.js';

export const MAX_TIMESTAMP_TOKEN_BYTES = 64 * 1024;

/**
 * Builds a TimeStampReq (RFC 3161 §2.4.1). `certReq` is set, so that the token includes the certificates needed to
 * verify it.
 */
const buildTimestampRequest = (data: Buffer, nonce: Buffer): Buffer =>
  encodeSequence(
    encodeElement(TAG.integer, Buffer.of(1)),
    encodeSequence(
      encodeSequence(encodeOid(SHA256_OID), encodeElement(TAG.null)),
      encodeElement(TAG.octetString, hash('sha256', data, 'buffer')),
    ),
    encodeElement(TAG.integer, nonce),
    encodeElement(TAG.boolean, Buffer.of(0xff)),
  );

/**
 * Requests a timestamp token for the data from a time-stamping authority, which receives only the data's hash (RFC 3161
 * §2.2, §3.4). Rejects with an Error on failure.
 */
export async function fetchTimestamp(
  outbound: Outbound,
  url: string,
  data: Buffer,
): Promise<{ token: Buffer; latest: number }> {
  // The nonce starts with the byte 1, so that it encodes as a positive DER INTEGER of minimal length.
  const nonce = Buffer.concat([Buffer.of(1), randomBytes(15)]);
  const { body } = await outbound({
    url,
    purpose: 'timestamp',
    maxBytes: MAX_TIMESTAMP_TOKEN_BYTES,
    configured: true,
    body: { type: 'application/timestamp-query', bytes: buildTimestampRequest(data, nonce) },
  });
  const [statusInfo = Buffer.alloc(0), token] = readBerChildren(body);
  const status = Der.parse(statusInfo).fields().next().unsignedInteger();
  // PKIStatus 0 means granted, and 1 means granted with modifications.
  if (status > 1n || !token) throw new Error(`it refused, with status ${status}`);
  const { latest, nonce: responseNonce } = verifyTimestampToken(token, data);
  if (!responseNonce?.equals(nonce)) throw new Error('it answered another request');
  return { token, latest };
}
