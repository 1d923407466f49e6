import type { IncomingMessage } from 'node:http';
import { randomToken } from '../common/secrets.js';
import type { IsTrustedProxy } from './client-address.js';

const REQUEST_ID_KEY = Symbol('request id');
const VALID_REQUEST_ID = /^[\w.:=+/-]{1,128}$/;

/**
 * Returns the request's ID, assigning one on the first call. If `isTrustedProxy` is passed and the peer is a trusted
 * proxy, the incoming X-Request-Id header is used; otherwise the ID is random.
 */
export function getOrAssignRequestId(
  req: IncomingMessage & { [REQUEST_ID_KEY]?: string },
  isTrustedProxy?: IsTrustedProxy,
): string {
  if (req[REQUEST_ID_KEY] !== undefined) return req[REQUEST_ID_KEY];
  const header = isTrustedProxy && req.headers['x-request-id'];
  const isTrusted =
    typeof header === 'string' && VALID_REQUEST_ID.test(header) && isTrustedProxy?.(req.socket.remoteAddress ?? '');
  return (req[REQUEST_ID_KEY] = isTrusted ? header : randomToken(12));
}
