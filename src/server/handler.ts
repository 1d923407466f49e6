import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { OAuthError } from '../http/oauth-error.js';
import { setNoSniffAndReferrerPolicy } from '../http/respond.js';
import { createNotFoundPageError } from '../login/page-error.js';
import { hasSitePathPrefix } from '../sites/site.js';
import { stripBasePath } from './base-path.js';
import { readBody } from './body.js';
import { setCorsHeaders } from './cors.js';
import { logAndSendError } from './errors.js';
import type { RateLimiter } from './rate-limits.js';
import { matchRoute, type RouteDeps, type RouteMatch } from './routes.js';

export const FORWARD_AUTH_PATH = '/gate/check';
const FORWARD_AUTH_PATH_PATTERN = /^\/gate\/(?:check(?:$|[/?])|ingress-nginx\/)/;

interface HttpHandlerDeps extends RouteDeps {
  forwardAuth: RequestListener;
  rateLimiter: RateLimiter;
}

function decodePathParams(encoded: Record<string, string>): Record<string, string> {
  try {
    return Object.fromEntries(Object.entries(encoded).map(([name, value]) => [name, decodeURIComponent(value)]));
  } catch {
    throw new OAuthError('invalid_request', 'The path is malformed.', { reason: 'malformed' });
  }
}

/** Applies the route's policy (CORS, allowed methods, rate limit, body limit), then calls the route's handler. */
async function serveRoute(
  deps: HttpHandlerDeps,
  req: IncomingMessage,
  res: ServerResponse,
  match?: RouteMatch,
): Promise<void> {
  if (!match) throw createNotFoundPageError();
  const { route, encodedParams } = match;
  setCorsHeaders(req, res, route, (origin) => deps.registry.hasOrigin(origin));
  if (req.method === 'OPTIONS') return void res.writeHead(204, { Allow: route.methods.join(', ') }).end();
  // Pages do not accept HEAD, so that a link checker's HEAD request cannot finish a login or end a session.
  const method = req.method === 'HEAD' && route.errorAudience === 'program' ? 'GET' : req.method;
  if (!route.methods.some((allowed) => allowed === method)) {
    const options = { status: 405, headers: { Allow: route.methods.join(', ') } };
    throw new OAuthError('invalid_request', `The method must be ${route.methods.join(' or ')}.`, options);
  }

  if (route.bucket) await deps.rateLimiter.check(route.bucket, req);
  if (method === 'POST') Object.assign(req, { body: await readBody(req, route.maxBodyBytes ?? 0) });
  await route.handle(deps, Object.assign(req, { params: decodePathParams(encodedParams) }), res);
}

/**
 * Creates the gateway's HTTP request handler. No Express application is used, because one replaces the prototype of
 * every request and response, which slows down all of node:http, including forward auth.
 */
export function createGatewayHttpHandler(deps: HttpHandlerDeps): RequestListener {
  const { forwardAuth, issuerUrl, telemetry, getRequestId } = deps;

  return (req, res) => {
    req.url = stripBasePath(req.url ?? '/', issuerUrl.basePath);
    if (FORWARD_AUTH_PATH_PATTERN.test(req.url)) return forwardAuth(req, res);

    const match = matchRoute(req.url);
    const startedAt = performance.now();
    res.on('finish', () =>
      telemetry.metrics.request(match?.route.path ?? 'none', res.statusCode, (performance.now() - startedAt) / 1000),
    );
    res.setHeader('X-Request-Id', getRequestId(req));
    setNoSniffAndReferrerPolicy(res);
    // HSTS is not sent on a protected site's host, because that decision belongs to the site's operator.
    if (issuerUrl.secure && !hasSitePathPrefix(req)) res.setHeader('Strict-Transport-Security', 'max-age=31536000');
    serveRoute(deps, req, res, match).catch((error: unknown) => logAndSendError(deps, req, res, error, match?.route));
  };
}
