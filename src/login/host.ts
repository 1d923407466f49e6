// A login's cookie belongs to the host at which the browser began it, and every page after that is at the issuer's.
import type { IncomingMessage } from 'node:http';
import type { IssuerUrl } from '../http/issuer-url.js';
import { PageError } from './page-error.js';
import type { LoginRecord } from './record.js';

/** Anyone can write these headers, so the name serves only to explain a fault. Cookies do not go by port. */
function getRequestHostname({ headers }: IncomingMessage): string | undefined {
  const written = String(headers['x-forwarded-host'] ?? headers.host ?? '');
  return /^([\w.-]{1,253}|\[[\da-f:]{2,39}\])(?:$|[:,])/i.exec(written)?.[1]?.toLowerCase();
}

/** The host that a request came to, unless it is the issuer's. */
export function getNonIssuerHost(req: IncomingMessage, site: IssuerUrl): string | undefined {
  const host = getRequestHostname(req);
  return host === new URL(site.origin).hostname ? undefined : host;
}

/** Why a request lacks its login's cookie. A proxy that rewrites the host does so for both requests. */
export function createMissingCookieError(
  req: IncomingMessage,
  site: IssuerUrl,
  { beganAt, authorization }: LoginRecord,
): PageError {
  const { clientId } = authorization;
  if (beganAt === undefined || beganAt === getRequestHostname(req))
    return new PageError('other_browser', 403, '', clientId);
  const fault = `The app sent the browser to the host ${beganAt}, and the issuer's is ${new URL(site.origin).hostname}, so the login's cookie is lost.`;
  return new PageError(
    'other_host',
    403,
    `${fault} Give the app the issuer ${site.issuer}, or change the issuer.`,
    clientId,
  );
}
