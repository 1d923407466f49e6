// What a browser's headers say about its request (Fetch Metadata).
import type { IncomingHttpHeaders } from 'node:http';
import { isMethodOverrideHeader, type GateRequest } from '../gate/select.js';

const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
// The `fetch` of Node.js overwrites `Sec-Fetch-Mode` with `cors`, so a test that plays a browser with it has only `Accept`.
const ALWAYS_CORS_USER_AGENTS = ['node', 'undici'];

/** Whether a person will see the answer in a tab. No frame may show our pages, and nobody sees a prefetch. */
export function isTopLevelNavigation(headers: IncomingHttpHeaders): boolean {
  const { 'sec-fetch-dest': destination, 'sec-fetch-mode': mode, 'user-agent': agent = '', accept } = headers;
  if (headers['sec-purpose'] !== undefined) return false;
  if (destination === 'document') return true;
  // A navigation that a service worker passes on has lost its destination.
  if (mode === 'navigate') return (destination ?? 'empty') === 'empty';
  if (mode !== undefined && !ALWAYS_CORS_USER_AGENTS.includes(agent)) return false;
  // Browsers send neither header over plain http.
  return destination === undefined && !headers['x-requested-with'] && accept?.includes('text/html') === true;
}

/** Proxies drop `Upgrade` when they ask the gate, but keep a WebSocket's own headers. */
export function isStateChangingRequest({ method, headers }: GateRequest): boolean {
  if (!SAFE_METHODS.includes(method) || headers.upgrade !== undefined) return true;
  for (const name in headers) if (name.startsWith('sec-websocket-') || isMethodOverrideHeader(name)) return true;
  return headers['sec-fetch-mode'] === 'websocket';
}

/** `SameSite=Lax` is not enough: it takes every host under one domain for the same site. */
export function isSameOriginRequest(origin: string, headers: IncomingHttpHeaders): boolean {
  const site = headers['sec-fetch-site'];
  return site === undefined ? headers.origin === origin : site === 'same-origin';
}
