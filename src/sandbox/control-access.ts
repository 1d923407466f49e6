// Access check for the sandbox's control pages and forms. Anyone who can use them can log in as any user, so they
// accept requests only from the sandbox's own pages and from programs on the same machine.
import type { IncomingMessage } from 'node:http';
import { isLoopbackUrl } from '../config/fields.js';

const PROXY_HEADERS = ['forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-real-ip'];

/**
 * Returns the reason for denying a request access to the sandbox's control pages, or undefined to allow the request.
 * `isBehindProxy` is true if a tunnel or a reverse proxy publishes the sandbox.
 */
export function findReasonToDenySandboxUiAccess(
  { method, headers }: IncomingMessage,
  isBehindProxy: boolean,
): string | undefined {
  const { host = '', origin, 'sec-fetch-site': fetchSite } = headers;
  // The Host header must be a loopback host. With DNS rebinding, an attacker's domain resolves to 127.0.0.1, and the
  // attacker's page would then count as same-origin.
  const hostUrl = /^[\w.:[\]]+$/.test(host) ? URL.parse(`http://${host}`) : null;
  if (!hostUrl || !isLoopbackUrl(hostUrl)) return 'They answer only to 127.0.0.1 and localhost.';
  // Some tunnels rewrite the Host header to the local host name, so proxy headers are checked as well.
  if (isBehindProxy && PROXY_HEADERS.some((name) => name in headers)) {
    return 'They cannot be used through a tunnel or a proxy.';
  }

  // The sandbox's pages have a no-referrer policy, so browsers submit their forms with `Origin: null`.
  const isOwnOrigin =
    origin === undefined || URL.parse(origin)?.host === host || (origin === 'null' && fetchSite === 'same-origin');
  // A cross-origin GET navigation is allowed, because an app's login links to the sandbox's wallet page.
  const isNavigation = method === 'GET' && (headers['sec-fetch-mode'] ?? 'navigate') === 'navigate';
  const sameOrigin = fetchSite === undefined || fetchSite === 'same-origin' || fetchSite === 'none';
  return isOwnOrigin && (sameOrigin || isNavigation) ? undefined : 'They take no request from another origin.';
}
