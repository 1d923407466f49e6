import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import { Router, type Request, type Response } from 'express';
import { OAuthError } from '../http/oauth-error.js';
import { setUsualHeaders } from '../http/respond.js';
import { addBrowserRoutes } from '../login/browser-routes.js';
import { PageProblem } from '../login/page-error.js';
import { addWalletRoutes } from '../login/wallet-routes.js';
import type { AllParts } from '../oidc/deps.js';
import { addProviderRoutes } from '../oidc/routes.js';
import { isOnSite } from '../sites/site.js';
import { belowIssuer } from './base-path.js';
import { readBody } from './body.js';
import { allowOrigin } from './cors.js';
import { sendFault } from './errors.js';
import { addProbeRoutes, type Probes } from './probes.js';
import type { Bucket } from './rate-limits.js';
import { policyFor, type RoutePolicy } from './route-policy.js';

export const GATE_PATH = '/gate/check';
const GATE = /^\/gate\/(?:check(?:$|[/?])|ingress-nginx\/)/;

export interface HandlerParts {
  provider: AllParts;
  gate: RequestListener;
  assets: Router;
  sites: Router;
  probes: Probes;
  limitRate: (bucket: Bucket, req: IncomingMessage) => Promise<void>;
}

const notFound = (): PageProblem => new PageProblem('not_found', 404, 'There is nothing at this address.');

/**
 * Express's router without its application object, which swaps the prototypes of each request and response and so slows
 * down node:http for the gate too. The handlers therefore use only what node:http and the router provide.
 */
function routerOf({ provider, assets, sites, probes }: Omit<HandlerParts, 'gate' | 'limitRate'>): Router {
  const router = Router({ caseSensitive: true, strict: true });
  addBrowserRoutes(router, provider);
  addWalletRoutes(router, provider);
  addProviderRoutes(router, provider);
  addProbeRoutes(router, probes);
  return router.use(assets, sites);
}

export function createHandler(parts: HandlerParts): RequestListener {
  const { provider, gate, limitRate } = parts;
  const { site, telemetry, registry, requestIdOf } = provider;
  const router = routerOf(parts);

  async function serve(req: IncomingMessage, res: ServerResponse, route: RoutePolicy | undefined): Promise<void> {
    if (!route) throw notFound();
    allowOrigin(req, res, route, (origin) => registry.hasOrigin(origin));
    if (req.method === 'OPTIONS') return void res.writeHead(204, { Allow: route.methods.join(', ') }).end();
    // A link checker's HEAD must not finish a login or end a session, so pages take none.
    const method = req.method === 'HEAD' && route.reader === 'program' ? 'GET' : (req.method ?? '');
    if (!route.methods.includes(method)) {
      const headers = { Allow: route.methods.join(', ') };
      throw new OAuthError('invalid_request', `The method must be ${route.methods.join(' or ')}.`, {
        status: 405,
        headers,
      });
    }
    if (route.bucket) await limitRate(route.bucket, req);
    if (method === 'POST') Object.assign(req, { body: await readBody(req, route.maxBodyBytes ?? 0) });
    router(req as Request, res as Response, (error?: unknown) =>
      sendFault(provider, req, res, error ?? notFound(), route),
    );
  }

  return (req, res) => {
    req.url = belowIssuer(req.url ?? '/', site.basePath);
    if (GATE.test(req.url)) return gate(req, res);

    const route = policyFor(req.url);
    const began = performance.now();
    res.on('finish', () =>
      telemetry.metrics.request(route?.name ?? 'none', res.statusCode, (performance.now() - began) / 1000),
    );
    res.setHeader('X-Request-Id', requestIdOf(req));
    setUsualHeaders(res);
    // Whether a site's host is for https only is for its operator to say.
    if (site.secure && !isOnSite(req)) res.setHeader('Strict-Transport-Security', 'max-age=31536000');
    serve(req, res, route).catch((error: unknown) => sendFault(provider, req, res, error, route));
  };
}
