// Diagnoses a login that was started at a host name other than the issuer's. The login cookie is set for the starting
// host, so the browser does not send it to the login pages at the issuer's host.
import type { IncomingMessage } from 'node:http';
import type { IssuerUrl } from '../http/issuer-url.js';
import { PageError } from './page-error.js';
import type { LoginRecord } from './record.js';

/**
 * Returns the request's host name without the port, which cookies ignore. The headers can be forged, so the name is
 * used only in error messages.
 */
function getRequestHostname({ headers }: IncomingMessage): string | undefined {
  const hostHeader = String(headers['x-forwarded-host'] ?? headers.host ?? '');
  return /^([\w.-]{1,253}|\[[\da-f:]{2,39}\])(?:$|[:,])/i.exec(hostHeader)?.[1]?.toLowerCase();
}

/** Returns the request's host name if it differs from the issuer's, and otherwise undefined. */
export function getRequestHostIfNotIssuer(req: IncomingMessage, issuerUrl: IssuerUrl): string | undefined {
  const host = getRequestHostname(req);
  return host === new URL(issuerUrl.origin).hostname ? undefined : host;
}

/**
 * Creates the error for a request that lacks its login cookie: either another browser, or a login started at another
 * host. The two requests' hosts are compared with each other, because a proxy that rewrites the Host header rewrites
 * both.
 */
export function createMissingLoginCookieError(
  req: IncomingMessage,
  issuerUrl: IssuerUrl,
  { beganAt, authorization }: LoginRecord,
): PageError {
  const { clientId } = authorization;
  if (beganAt === undefined || beganAt === getRequestHostname(req)) {
    return new PageError('other_browser', 403, '', clientId);
  }
  const cause = `The app sent the browser to the host ${beganAt}, and the issuer's is ${new URL(issuerUrl.origin).hostname}, so the login's cookie is lost.`;
  return new PageError(
    'other_host',
    403,
    `${cause} Give the app the issuer ${issuerUrl.issuer}, or change the issuer.`,
    clientId,
  );
}
