import { hash, randomBytes } from 'node:crypto';
import type { Outbound } from '../http/outbound.js';
import { Der, TAG } from './der.js';
import { encodeElement, encodeOid, encodeSequence } from './der-writer.js';
import { readBerChildren } from './pkcs7.js';
import { SHA256_OID } from './signature.js';
import { verifyTimestampToken } from './timestamp-token.js';

export const MAX_TIMESTAMP_TOKEN_BYTES = 64 * 1024;

/** RFC 3161 §2.4.1, with `certReq`, so that the token can be checked from its own certificates. */
const buildTimestampRequest = (stamped: Buffer, nonce: Buffer): Buffer =>
  encodeSequence(
    encodeElement(TAG.integer, Buffer.of(1)),
    encodeSequence(
      encodeSequence(encodeOid(SHA256_OID), encodeElement(TAG.null)),
      encodeElement(TAG.octetString, hash('sha256', stamped, 'buffer')),
    ),
    encodeElement(TAG.integer, nonce),
    encodeElement(TAG.boolean, Buffer.of(0xff)),
  );

/** Has an authority stamp these bytes, of which it sees only the hash (RFC 3161 §2.2, §3.4). Rejects with an Error. */
export async function fetchTimestamp(
  outbound: Outbound,
  url: string,
  stamped: Buffer,
): Promise<{ token: Buffer; latest: number }> {
  // The first byte keeps the INTEGER positive and in its shortest form.
  const nonce = Buffer.concat([Buffer.of(1), randomBytes(15)]);
  const { body } = await outbound({
    url,
    purpose: 'timestamp',
    maxBytes: MAX_TIMESTAMP_TOKEN_BYTES,
    configured: true,
    body: { type: 'application/timestamp-query', bytes: buildTimestampRequest(stamped, nonce) },
  });
  const [statusInfo = Buffer.alloc(0), token] = readBerChildren(body);
  const status = Der.parse(statusInfo).fields().next().unsignedInteger();
  // 0 is granted, and 1 granted with modifications.
  if (status > 1n || !token) throw new Error(`it refused, with status ${status}`);
  const { latest, nonce: echoed } = verifyTimestampToken(token, stamped);
  if (!echoed?.equals(nonce)) throw new Error('it answered another request');
  return { token, latest };
}
