// A login's cookie belongs to the host at which the browser began it, and every page after that is at the issuer's.
import type { IncomingMessage } from 'node:http';
import type { Site } from '../http/issuer-url.js';
import { PageProblem } from './page-error.js';
import type { LoginRecord } from './record.js';

/** Anyone can write these headers, so the name serves only to explain a fault. Cookies do not go by port. */
function hostOf({ headers }: IncomingMessage): string | undefined {
  const written = String(headers['x-forwarded-host'] ?? headers.host ?? '');
  return /^([\w.-]{1,253}|\[[\da-f:]{2,39}\])(?:$|[:,])/i.exec(written)?.[1]?.toLowerCase();
}

/** The host that a request came to, unless it is the issuer's. */
export function strayHost(req: IncomingMessage, site: Site): string | undefined {
  const host = hostOf(req);
  return host === new URL(site.origin).hostname ? undefined : host;
}

/** Why a request lacks its login's cookie. A proxy that rewrites the host does so for both requests. */
export function withoutCookie(req: IncomingMessage, site: Site, { beganAt, authorization }: LoginRecord): PageProblem {
  const { clientId } = authorization;
  if (beganAt === undefined || beganAt === hostOf(req)) return new PageProblem('other_browser', 403, '', clientId);
  const fault = `The app sent the browser to the host ${beganAt}, and the issuer's is ${new URL(site.origin).hostname}, so the login's cookie is lost.`;
  return new PageProblem(
    'other_host',
    403,
    `${fault} Give the app the issuer ${site.issuer}, or change the issuer.`,
    clientId,
  );
}
