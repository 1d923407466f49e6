import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { Router, type Request, type Response } from 'express';
import { OAuthError } from '../http/oauth-error.js';
import { setSecurityHeaders } from '../http/respond.js';
import { addBrowserRoutes } from '../login/browser-routes.js';
import { PageError } from '../login/page-error.js';
import { addWalletRoutes } from '../login/wallet-routes.js';
import type { ProviderDeps } from '../oidc/deps.js';
import { addProviderRoutes } from '../oidc/routes.js';
import { hasSitePathPrefix } from '../sites/site.js';
import { stripBasePath } from './base-path.js';
import { readBody } from './body.js';
import { setCorsHeaders } from './cors.js';
import { sendError } from './errors.js';
import { addProbeRoutes, type Probes } from './probes.js';
import type { RateLimitBucket } from './rate-limits.js';
import { findRoutePolicy, type RoutePolicy } from './route-policy.js';

export const GATE_PATH = '/gate/check';
const GATE_PATH_PATTERN = /^\/gate\/(?:check(?:$|[/?])|ingress-nginx\/)/;

export interface HandlerDeps {
  provider: ProviderDeps;
  gate: RequestListener;
  assets: Router;
  sites: Router;
  probes: Probes;
  checkRateLimit: (bucket: RateLimitBucket, req: IncomingMessage) => Promise<void>;
}

const createNotFoundError = (): PageError => new PageError('not_found', 404, 'There is nothing at this address.');

/**
 * Express's router without its application object, which swaps the prototypes of each request and response and so slows
 * down node:http for the gate too. The handlers therefore use only what node:http and the router provide.
 */
function createRouter({ provider, assets, sites, probes }: Omit<HandlerDeps, 'gate' | 'checkRateLimit'>): Router {
  const router = Router({ caseSensitive: true, strict: true });
  addBrowserRoutes(router, provider);
  addWalletRoutes(router, provider);
  addProviderRoutes(router, provider);
  addProbeRoutes(router, probes);
  return router.use(assets, sites);
}

export function createHandler(deps: HandlerDeps): RequestListener {
  const { provider, gate, checkRateLimit } = deps;
  const { issuerUrl, telemetry, registry, getRequestId } = provider;
  const router = createRouter(deps);

  async function serve(req: IncomingMessage, res: ServerResponse, route: RoutePolicy | undefined): Promise<void> {
    if (!route) throw createNotFoundError();
    setCorsHeaders(req, res, route, (origin) => registry.hasOrigin(origin));
    if (req.method === 'OPTIONS') return void res.writeHead(204, { Allow: route.methods.join(', ') }).end();
    // A link checker's HEAD must not finish a login or end a session, so pages take none.
    const method = req.method === 'HEAD' && route.errorAudience === 'program' ? 'GET' : (req.method ?? '');
    if (!route.methods.includes(method)) {
      const headers = { Allow: route.methods.join(', ') };
      throw new OAuthError('invalid_request', `The method must be ${route.methods.join(' or ')}.`, {
        status: 405,
        headers,
      });
    }
    if (route.bucket) await checkRateLimit(route.bucket, req);
    if (method === 'POST') Object.assign(req, { body: await readBody(req, route.maxBodyBytes ?? 0) });
    router(req as Request, res as Response, (error?: unknown) =>
      sendError(provider, req, res, error ?? createNotFoundError(), route),
    );
  }

  return (req, res) => {
    req.url = stripBasePath(req.url ?? '/', issuerUrl.basePath);
    if (GATE_PATH_PATTERN.test(req.url)) return gate(req, res);

    const route = findRoutePolicy(req.url);
    const began = performance.now();
    res.on('finish', () =>
      telemetry.metrics.request(route?.name ?? 'none', res.statusCode, (performance.now() - began) / 1000),
    );
    res.setHeader('X-Request-Id', getRequestId(req));
    setSecurityHeaders(res);
    // Whether a site's host is for https only is for its operator to say.
    if (issuerUrl.secure && !hasSitePathPrefix(req)) res.setHeader('Strict-Transport-Security', 'max-age=31536000');
    serve(req, res, route).catch((error: unknown) => sendError(provider, req, res, error, route));
  };
}
