// Classifies a browser's request by its Fetch Metadata (Sec-Fetch-*) and related headers.
import type { IncomingHttpHeaders } from 'node:http';
import { isMethodOverrideHeader, type GateRequest } from '../gate/select.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
// Node.js's `fetch` always sends `Sec-Fetch-Mode: cors`. For its user agents the mode is ignored and `Accept` decides,
// so that a test can simulate a browser with `fetch`.
const NODE_FETCH_USER_AGENTS = ['node', 'undici'];

/**
 * True if a person will see the response in a browser tab. False for frames, which may not show the gateway's pages,
 * and for prefetches.
 */
export function isTopLevelNavigation(headers: IncomingHttpHeaders): boolean {
  const { 'sec-fetch-dest': destination, 'sec-fetch-mode': mode, 'user-agent': agent = '', accept } = headers;
  if (headers['sec-purpose'] !== undefined) return false;
  if (destination === 'document') return true;
  // A navigation that a service worker forwards has `Sec-Fetch-Dest: empty` in place of `document`.
  if (mode === 'navigate') return (destination ?? 'empty') === 'empty';
  if (mode !== undefined && !NODE_FETCH_USER_AGENTS.includes(agent)) return false;
  // Over plain http, browsers send neither Sec-Fetch-Dest nor Sec-Fetch-Mode, so the Accept header decides.
  return destination === undefined && !headers['x-requested-with'] && accept?.includes('text/html') === true;
}

/**
 * True if a request needs CSRF protection: it has an unsafe method or a method override, or is a protocol upgrade.
 * Proxies drop `Upgrade` from forward-auth requests, so WebSockets are also detected by their Sec-WebSocket-* headers.
 */
export function needsCsrfProtection({ method, headers }: GateRequest): boolean {
  if (!SAFE_METHODS.includes(method) || headers.upgrade !== undefined) return true;
  for (const name in headers) if (name.startsWith('sec-websocket-') || isMethodOverrideHeader(name)) return true;
  return headers['sec-fetch-mode'] === 'websocket';
}

/**
 * The CSRF check. `SameSite=Lax` on the cookie is not enough, because it treats all hosts under one registrable domain
 * as the same site.
 */
export function isSameOriginRequest(origin: string, headers: IncomingHttpHeaders): boolean {
  const site = headers['sec-fetch-site'];
  return site === undefined ? headers.origin === origin : site === 'same-origin';
}
