import type { IncomingMessage } from 'node:http';
import { OAuthError } from '../http/oauth-error.js';

const createBodyTooLargeError = (maxBytes: number): OAuthError =>
  new OAuthError('invalid_request', `The body is larger than ${maxBytes} bytes.`, { status: 413, reason: 'too_large' });

/**
 * Reads a request body of at most `maxBytes`. A larger body rejects at once with a 413, and its remainder is discarded.
 */
export function readBody(req: IncomingMessage, maxBytes: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if ((req.headers['content-encoding'] ?? 'identity') !== 'identity') {
      throw new OAuthError('invalid_request', 'The body must not be compressed.', {
        status: 415,
        reason: 'unsupported',
      });
    }
    if (Number(req.headers['content-length']) > maxBytes) throw createBodyTooLargeError(maxBytes);
    // Chunks are copied into one growing buffer, not collected in an array, because a body may arrive one byte per
    // chunk.
    let body: Buffer = Buffer.alloc(0);
    let length = 0;
    req.on('data', (chunk: Buffer) => {
      if (length > maxBytes) return;
      const start = length;
      length += chunk.length;
      if (length > maxBytes) return reject(createBodyTooLargeError(maxBytes));
      if (length > body.length) body = Buffer.concat([body], Math.max(length, Math.min(2 * body.length, maxBytes)));
      chunk.copy(body, start);
    });
    req.on('end', () => resolve(body.subarray(0, length)));
    req.on('error', () =>
      reject(new OAuthError('invalid_request', 'The body was cut short.', { reason: 'malformed' })),
    );
  });
}
