// The gate's "yes" in HTTP.
import type { ServerResponse } from 'node:http';
import type { SessionClaims } from '../session/caller.js';
import type { Allow } from './policy.js';

const percentEncode = (text: string): string => Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');

/** Percent-encodes all but visible ASCII, so that a credential's text can neither break a header nor be cut short. */
const encodeHeaderValue = (text: string): string =>
  /[^!-$&-~]/.test(text) ? text.replace(/[^!-$&-~]+/g, percentEncode) : text;

/** `cookie` is what the back end should get in place of the caller's `Cookie` header. */
export function sendAllow(res: ServerResponse, { power }: Allow, claims?: SessionClaims, cookie?: string): void {
  const headers = ['Content-Length', '0'];
  if (claims) {
    headers.push(
      'X-Lear-Subject',
      encodeHeaderValue(claims.sub),
      'X-Lear-Organization',
      encodeHeaderValue(claims.organization.id),
    );
  }
  if (power) headers.push('X-Lear-Power-Id', encodeHeaderValue(power.id));
  if (cookie) headers.push('Cookie', cookie);
  res.writeHead(200, headers).end();
}
