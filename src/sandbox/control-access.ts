// Whoever can use the controls can log in as anyone, so they answer only this machine's own pages and programs.
import type { IncomingMessage } from 'node:http';
import { isLoopback } from '../config/fields.js';

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip'];

/** Why a request may not use the controls, if it may not. A `published` sandbox has a tunnel or a proxy in front. */
export function findControlAccessIssue(
  { method, headers }: IncomingMessage,
  isBehindProxy: boolean,
): string | undefined {
  const { host = '', origin, 'sec-fetch-site': fetchSite } = headers;
  // Another name for a loopback address is how a foreign page gets to be of the same origin (DNS rebinding).
  const hostUrl = /^[\w.:[\]]+$/.test(host) ? URL.parse(`http://${host}`) : null;
  if (!hostUrl || !isLoopback(hostUrl)) return 'They answer only to 127.0.0.1 and localhost.';
  // Some tunnels put the local name in Host.
  if (isBehindProxy && PROXY_HEADERS.some((name) => name in headers))
    return 'They cannot be used through a tunnel or a proxy.';

  // The pages send no referrer, for which browsers give their forms the origin "null".
  const isOwnOrigin =
    origin === undefined || URL.parse(origin)?.host === host || (origin === 'null' && fetchSite === 'same-origin');
  // Any page may link here, as an app's login does.
  const isNavigation = method === 'GET' && (headers['sec-fetch-mode'] ?? 'navigate') === 'navigate';
  const sameOrigin = fetchSite === undefined || fetchSite === 'same-origin' || fetchSite === 'none';
  return isOwnOrigin && (sameOrigin || isNavigation) ? undefined : 'They take no request from another origin.';
}
