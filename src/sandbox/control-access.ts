// Whoever can use the controls can log in as anyone, so they answer only this machine's own pages and programs.
import type { IncomingMessage } from 'node:http';
import { isLoopback } from '../config/fields.js';

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip'];

/** Why a request may not use the controls, if it may not. A `published` sandbox has a tunnel or a proxy in front. */
export function findControlAccessIssue({ method, headers }: IncomingMessage, published: boolean): string | undefined {
  const { host = '', origin, 'sec-fetch-site': site } = headers;
  // Another name for a loopback address is how a foreign page gets to be of the same origin (DNS rebinding).
  const named = /^[\w.:[\]]+$/.test(host) ? URL.parse(`http://${host}`) : null;
  if (!named || !isLoopback(named)) return 'They answer only to 127.0.0.1 and localhost.';
  // Some tunnels put the local name in Host.
  if (published && PROXY_HEADERS.some((name) => name in headers))
    return 'They cannot be used through a tunnel or a proxy.';

  // The pages send no referrer, for which browsers give their forms the origin "null".
  const own = origin === undefined || URL.parse(origin)?.host === host || (origin === 'null' && site === 'same-origin');
  // Any page may link here, as an app's login does.
  const harmless = method === 'GET' && (headers['sec-fetch-mode'] ?? 'navigate') === 'navigate';
  const sameOrigin = site === undefined || site === 'same-origin' || site === 'none';
  return own && (sameOrigin || harmless) ? undefined : 'They take no request from another origin.';
}
