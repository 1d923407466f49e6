import type { ServerResponse } from 'node:http';
import type { Request, Response, Router } from 'express';
import { PLAIN_GET_ROUTE_POLICY, type Route, type RouteRequest } from '../http/route.js';
import { LOGIN_PAGE_ROUTES } from '../login/browser-routes.js';
import { createNotFoundPageError } from '../login/page-error.js';
import { WALLET_ROUTES } from '../login/wallet-routes.js';
import type { ProviderDeps } from '../oidc/deps.js';
import { OIDC_ROUTES } from '../oidc/routes.js';
import { SITE_ROUTES, type SiteRouteDeps } from '../sites/routes.js';
import { SITE_ENDPOINT_PATH_PREFIX } from '../sites/site.js';
import { PROBE_ROUTES, type ReadinessAndMetricsProbes } from './probes.js';

export interface RouteDeps extends ProviderDeps, SiteRouteDeps {
  probes: ReadinessAndMetricsProbes;
  assets: Router;
  siteAssets: Router;
}

/** Passes a request to an Express router. Rejects with a 404 if the router does not handle the request. */
function serveWithExpressRouter(router: Router, req: RouteRequest, res: ServerResponse): Promise<void> {
  return new Promise((resolve, reject) => {
    res.once('close', resolve);
    router(req as Request, res as Response, (error?: unknown) =>
      reject(error instanceof Error ? error : createNotFoundPageError()),
    );
  });
}

/** Every route except forward auth, which is dispatched before routing. A test compares docs/openapi.yaml with this list. */
export const ROUTES: Route<RouteDeps>[] = [
  ...OIDC_ROUTES,
  ...LOGIN_PAGE_ROUTES,
  ...WALLET_ROUTES,
  {
    path: '/assets/{file}',
    ...PLAIN_GET_ROUTE_POLICY,
    handle: ({ assets }, req, res) => serveWithExpressRouter(assets, req, res),
  },
  ...SITE_ROUTES,
  {
    path: `${SITE_ENDPOINT_PATH_PREFIX}/assets/{file}`,
    ...PLAIN_GET_ROUTE_POLICY,
    handle: ({ siteAssets }, req, res) => serveWithExpressRouter(siteAssets, req, res),
  },
  ...PROBE_ROUTES,
];

const ROUTE_MATCHERS = ROUTES.map((route) => {
  const pattern = route.path.replaceAll('.', '\\.').replace(/\{(\w+)\}/g, '(?<$1>[^/?]+)');
  return { route, pattern: new RegExp(`^${pattern}(?:$|\\?)`) };
});

export interface RouteMatch {
  route: Route<RouteDeps>;
  /** The values of the path template's placeholders, still percent-encoded. */
  encodedParams: Record<string, string>;
}

export function matchRoute(url: string): RouteMatch | undefined {
  for (const { route, pattern } of ROUTE_MATCHERS) {
    const match = pattern.exec(url);
    if (match) return { route, encodedParams: match.groups ?? {} };
  }
  return undefined;
}
