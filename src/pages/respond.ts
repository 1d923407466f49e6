import type { ServerResponse } from 'node:http';
import { setSecurityHeaders } from '../http/respond.js';
import type { Html } from './html.js';

const CONTENT_SECURITY_POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
  "base-uri 'none'";

/**
 * Chromium holds every redirect after a form post to `form-action`, and an app's callback may send the browser on to
 * another of its origins. So the rule names schemes: https, and the callback's own.
 */
function buildFormActionDirective(redirectUri = ''): string {
  const scheme = /^[a-z][a-z\d+.-]*:/i.exec(redirectUri)?.[0].toLowerCase();
  if (!scheme) return "'self'";
  return scheme === 'https:' ? "'self' https:" : `'self' https: ${scheme}`;
}

/**
 * Sends a page that cannot be cached or made to run foreign code. Its forms may end at `redirectUri`. Nobody can frame
 * it, except that address's origin if it is `framed`.
 */
export function sendHtml(res: ServerResponse, status: number, page: Html, redirectUri?: string, framed = false): void {
  const frameAncestor = framed ? /^https?:\/\/[\w.:-]+(?=$|[/?])/i.exec(redirectUri ?? '')?.[0] : undefined;
  const body = Buffer.from(page.markup);
  setSecurityHeaders(res);
  res.writeHead(status, {
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Length': body.length,
    'Content-Security-Policy': `${CONTENT_SECURITY_POLICY}; frame-ancestors ${frameAncestor ?? "'none'"}; form-action ${buildFormActionDirective(redirectUri)}`,
    'Cache-Control': 'no-store',
    ...(frameAncestor === undefined && { 'X-Frame-Options': 'DENY' }),
  });
  res.end(body);
}
