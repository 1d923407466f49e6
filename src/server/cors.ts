import type { IncomingMessage, ServerResponse } from 'node:http';
import type { RoutePolicy } from '../http/route.js';

/**
 * Sets the CORS response headers that the route allows for this request. Access-Control-Allow-Credentials is never
 * sent.
 */
export function setCorsHeaders(
  req: IncomingMessage,
  res: ServerResponse,
  { cors, methods }: RoutePolicy,
  isRegistered: (origin: string) => boolean,
): void {
  if (!cors) return;
  const { origin, 'access-control-request-headers': requestedHeaders } = req.headers;
  if (cors === 'clients') res.setHeader('Vary', 'Origin');
  const allowed = cors === 'any' ? '*' : origin !== undefined && isRegistered(origin) && origin;
  if (!allowed) return;

  res.setHeader('Access-Control-Allow-Origin', allowed);
  if (req.method !== 'OPTIONS') {
    if (origin !== undefined) {
      res.setHeader('Access-Control-Expose-Headers', 'WWW-Authenticate, Retry-After, X-Request-Id');
    }
    return;
  }
  res.setHeader('Access-Control-Allow-Methods', methods.join(', '));
  // Echo the requested headers, because a `*` wildcard does not cover Authorization, which DOME's browser wallet sends.
  if (requestedHeaders !== undefined && /^[\w, -]{1,1000}$/.test(requestedHeaders)) {
    res.setHeader('Access-Control-Allow-Headers', requestedHeaders);
  }
  res.setHeader('Access-Control-Max-Age', '3600');
}
