import type { IncomingMessage } from 'node:http';
import { randomToken } from '../common/secrets.js';
import type { IsTrustedProxy } from './client-address.js';

const REQUEST_ID_SYMBOL = Symbol('request id');
const X_REQUEST_ID_PATTERN = /^[\w.:=+/-]{1,128}$/;

/**
 * Returns the request's ID, assigning one on the first call. If `isTrustedProxy` is passed and the peer is a trusted
 * proxy, the incoming X-Request-Id header is used; otherwise the ID is random.
 */
export function getOrAssignRequestId(
  req: IncomingMessage & { [REQUEST_ID_SYMBOL]?: string },
  isTrustedProxy?: IsTrustedProxy,
): string {
  if (req[REQUEST_ID_SYMBOL] !== undefined) return req[REQUEST_ID_SYMBOL];
  const header = isTrustedProxy && req.headers['x-request-id'];
  const isTrusted =
    typeof header === 'string' && X_REQUEST_ID_PATTERN.test(header) && isTrustedProxy?.(req.socket.remoteAddress ?? '');
  return (req[REQUEST_ID_SYMBOL] = isTrusted ? header : randomToken(12));
}
