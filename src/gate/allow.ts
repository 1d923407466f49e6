// The gate's "yes" in HTTP.
import type { ServerResponse } from 'node:http';
import type { SessionClaims } from '../session/caller.js';
import type { Grant } from './policy.js';

const escapeText = (text: string): string => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

/** Percent-encodes all but visible ASCII, so that a credential's text can neither break a header nor be cut short. */
const headerText = (text: string): string => (/[^!-$&-~]/.test(text) ? text.replace(/[^!-$&-~]+/g, escapeText) : text);

/** `cookie` is what the back end should get in place of the caller's `Cookie` header. */
export function sendGrant(res: ServerResponse, { power }: Grant, claims?: SessionClaims, cookie?: string): void {
  const headers = ['Content-Length', '0'];
  if (claims) {
    headers.push('X-Lear-Subject', headerText(claims.sub), 'X-Lear-Organization', headerText(claims.organization.id));
  }
  if (power) headers.push('X-Lear-Power-Id', headerText(power.id));
  if (cookie) headers.push('Cookie', cookie);
  res.writeHead(200, headers).end();
}
