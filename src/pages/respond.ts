import type { ServerResponse } from 'node:http';
import { setNoSniffAndReferrerPolicy } from '../http/respond.js';
import type { Html } from './html.js';

const BASE_PAGE_CSP =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
  "base-uri 'none'";

/**
 * Builds the CSP `form-action` value. Chromium applies `form-action` to every redirect after a form post, and the app's
 * callback may redirect to another origin. So the value allows whole schemes: https, and the redirect URI's scheme.
 */
function buildCspFormActionSources(redirectUri = ''): string {
  const scheme = /^[a-z][a-z\d+.-]*:/i.exec(redirectUri)?.[0].toLowerCase();
  if (!scheme) return "'self'";
  return scheme === 'https:' ? "'self' https:" : `'self' https: ${scheme}`;
}

/**
 * Sends an HTML page with headers that forbid caching and third-party scripts. The page's forms may redirect to
 * `redirectUri`. Framing is forbidden, except by the origin of `redirectUri` if `framed` is true.
 */
export function sendHtml(res: ServerResponse, status: number, page: Html, redirectUri?: string, framed = false): void {
  const frameAncestor = framed ? /^https?:\/\/[\w.:-]+(?=$|[/?])/i.exec(redirectUri ?? '')?.[0] : undefined;
  const body = Buffer.from(page.markup);
  setNoSniffAndReferrerPolicy(res);
  res.writeHead(status, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Length': body.length,
    'Content-Security-Policy': `${BASE_PAGE_CSP}; frame-ancestors ${frameAncestor ?? "'none'"}; form-action ${buildCspFormActionSources(redirectUri)}`,
    'Cache-Control': 'no-store',
    ...(frameAncestor === undefined && { 'X-Frame-Options': 'DENY' }),
  });
  res.end(body);
}
