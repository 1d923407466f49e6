import type { IncomingMessage } from 'node:http';
import { OAuthError } from '../http/oauth-error.js';

const createTooLargeError = (most: number): OAuthError =>
  new OAuthError('invalid_request', `The body is larger than ${most} bytes.`, { status: 413, reason: 'too_large' });

/** Reads a body of at most `most` bytes. Past that, the rest is discarded as it comes, so the 413 is not held up. */
export function readBody(req: IncomingMessage, most: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if ((req.headers['content-encoding'] ?? 'identity') !== 'identity') {
      throw new OAuthError('invalid_request', 'The body must not be compressed.', {
        status: 415,
        reason: 'unsupported',
      });
    }
    if (Number(req.headers['content-length']) > most) throw createTooLargeError(most);
    // Copied as they come, since a body may arrive in as many chunks as it has bytes.
    let body: Buffer = Buffer.alloc(0);
    let length = 0;
    req.on('data', (chunk: Buffer) => {
      if (length > most) return;
      const start = length;
      length += chunk.length;
      if (length > most) return reject(createTooLargeError(most));
      if (length > body.length) body = Buffer.concat([body], Math.max(length, Math.min(2 * body.length, most)));
      chunk.copy(body, start);
    });
    req.on('end', () => resolve(body.subarray(0, length)));
    req.on('error', () =>
      reject(new OAuthError('invalid_request', 'The body was cut short.', { reason: 'malformed' })),
    );
  });
}
