// CORS for browser apps that call an API on another origin. The gate sets CORS headers only on its own error responses;
// for allowed requests the API sets them.
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { isMethodOverrideHeader, type GateRequest } from './select.js';

/** Returns true if some OAuth client has registered the given web origin. */
export type IsClientOrigin = (origin: string) => boolean;

const CORS_EXPOSED_HEADERS = 'WWW-Authenticate, Retry-After, X-Request-Id, X-Lear-Reason';

// Headers that show that a request has a body. A proxy that omits the body from its forward-auth request reports the
// body's length in X-Forwarded-Content-Length.
const BODY_PRESENCE_HEADERS = ['content-length', 'transfer-encoding', 'x-forwarded-content-length'];

const UPGRADE_HEADER_NAME_PATTERN = /^(?:upgrade|x-forwarded-upgrade|http2-settings|sec-websocket-.*)$/;

const hasBody = (headers: IncomingHttpHeaders): boolean =>
  BODY_PRESENCE_HEADERS.some((name) => (headers[name] ?? '0') !== '0');

/**
 * Detects a protocol upgrade, such as to WebSocket or HTTP/2. A proxy may drop `Upgrade` from its forward-auth request,
 * so the protocols' other headers and the X-Forwarded-* headers are checked too.
 */
function isProtocolUpgradeRequest(headers: IncomingHttpHeaders): boolean {
  if (/^wss?$/i.test(String(headers['x-forwarded-proto']))) return true;
  return Object.keys(headers).some((name) => UPGRADE_HEADER_NAME_PATTERN.test(name));
}

/**
 * Returns the Access-Control-Request-Method of a CORS preflight from a registered origin, or undefined for any other
 * request. Anyone can send a preflight and it reaches the back end without a token, so a request with a body, an
 * upgrade or a method override does not count as a preflight.
 */
export function getPreflightMethod({ method, headers }: GateRequest, isAppOrigin: IsClientOrigin): string | undefined {
  if (method !== 'OPTIONS' || headers.origin === undefined || !isAppOrigin(headers.origin)) return undefined;
  if (hasBody(headers) || isProtocolUpgradeRequest(headers) || Object.keys(headers).some(isMethodOverrideHeader)) {
    return undefined;
  }
  return headers['access-control-request-method'];
}

/**
 * Adds CORS headers to an error response. Without them a browser script sees only a network error, and cannot tell that
 * its access token has expired.
 */
export function setDenialCorsHeaders(res: ServerResponse, isAppOrigin: IsClientOrigin): void {
  const { origin } = res.req.headers;
  res.setHeader('Vary', 'Origin');
  if (origin === undefined || !isAppOrigin(origin)) return;
  res.setHeader('Access-Control-Allow-Origin', origin);
  res.setHeader('Access-Control-Expose-Headers', CORS_EXPOSED_HEADERS);
}
