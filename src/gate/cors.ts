// For browser apps whose API is on another origin. Answers that the gate admits get their CORS headers from the API.
import type { IncomingHttpHeaders, ServerResponse } from 'node:http';
import { isMethodOverrideHeader, type GateRequest } from './select.js';

/** Whether a client registered this origin. */
export type IsClientOrigin = (origin: string) => boolean;

const EXPOSED_HEADERS = 'WWW-Authenticate, Retry-After, X-Request-Id, X-Lear-Reason';

// The last is for proxies that ask without the body and its framing.
const BODY_HEADERS = ['content-length', 'transfer-encoding', 'x-forwarded-content-length'];

const UPGRADE_HEADER = /^(?:upgrade|x-forwarded-upgrade|http2-settings|sec-websocket-.*)$/;

const hasBody = (headers: IncomingHttpHeaders): boolean => BODY_HEADERS.some((name) => (headers[name] ?? '0') !== '0');

/** Proxies may drop `Upgrade` when they ask the gate. They keep the protocol's other headers, or report it in their own. */
function asksForUpgrade(headers: IncomingHttpHeaders): boolean {
  if (/^wss?$/i.test(String(headers['x-forwarded-proto']))) return true;
  return Object.keys(headers).some((name) => UPGRADE_HEADER.test(name));
}

/**
 * The method that an app's preflight asks about. A preflight reaches the back end without a token, and anyone can send
 * one, so it must carry nothing that the back end could act on.
 */
export function getPreflightMethod({ method, headers }: GateRequest, isAppOrigin: IsClientOrigin): string | undefined {
  if (method !== 'OPTIONS' || headers.origin === undefined || !isAppOrigin(headers.origin)) return undefined;
  if (hasBody(headers) || asksForUpgrade(headers) || Object.keys(headers).some(isMethodOverrideHeader))
    return undefined;
  return headers['access-control-request-method'];
}

/** Without this a script sees a network error, and cannot tell that its token has expired. */
export function setDenialCorsHeaders(res: ServerResponse, isAppOrigin: IsClientOrigin): void {
  const { origin } = res.req.headers;
  res.setHeader('Vary', 'Origin');
  if (origin === undefined || !isAppOrigin(origin)) return;
  res.setHeader('Access-Control-Allow-Origin', origin);
  res.setHeader('Access-Control-Expose-Headers', EXPOSED_HEADERS);
}
