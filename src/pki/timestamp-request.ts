import { hash, randomBytes } from 'node:crypto';
import type { OutboundFetch } from '../http/outbound.js';
import { Der, DER_TAG } from './der.js';
import { encodeDerElement, encodeOid, encodeDerSequence } from './der-writer.js';
import { readBerChildren } from './pkcs7.js';
import { SHA256_OID } from './signature.js';
import { verifyTimestampToken } from './timestamp-token.js';

export const MAX_TIMESTAMP_TOKEN_BYTES = 64 * 1024;

/**
 * Builds a TimeStampReq (RFC 3161 §2.4.1). `certReq` is set, so that the token includes the certificates needed to
 * verify it.
 */
const buildTimestampRequest = (data: Buffer, nonce: Buffer): Buffer =>
  encodeDerSequence(
    encodeDerElement(DER_TAG.integer, Buffer.of(1)),
    encodeDerSequence(
      encodeDerSequence(encodeOid(SHA256_OID), encodeDerElement(DER_TAG.null)),
      encodeDerElement(DER_TAG.octetString, hash('sha256', data, 'buffer')),
    ),
    encodeDerElement(DER_TAG.integer, nonce),
    encodeDerElement(DER_TAG.boolean, Buffer.of(0xff)),
  );

/**
 * Requests a timestamp token for the data from a time-stamping authority, which receives only the data's hash (RFC 3161
 * §2.2, §3.4). Rejects with an Error on failure.
 */
export async function fetchTimestampToken(
  outbound: OutboundFetch,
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
