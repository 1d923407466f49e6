// The /_lear/ routes, which a protected site's reverse proxy forwards to the gateway.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { quoteUntrustedValue } from '../common/text.js';
import { errorToDenial } from '../gate/denial.js';
import { validateRequestParameters, readQuery, stringParameterSchema } from '../http/parameters.js';
import { sendJson } from '../http/respond.js';
import { BROWSER_PAGE_ROUTE_POLICY, PLAIN_GET_ROUTE_POLICY, type Route, type RouteHandler } from '../http/route.js';
import { PageError } from '../login/page-error.js';
import { beginSiteLogin, finishSiteLogin, type SiteLoginDeps } from './login.js';
import { handleSiteLogout } from './logout.js';
import type { ProtectedSite } from './protected-site.js';
import { sendRefusalPage, sendSiteDenialAsJson, proxyCannotRelayPages } from './refusals.js';
import { sanitizeReturnPath } from './return-path.js';
import { SITE_ENDPOINT_PATHS } from './site.js';

type SiteEndpointHandler = (
  deps: SiteLoginDeps,
  site: ProtectedSite,
  req: IncomingMessage,
  res: ServerResponse,
) => unknown;

const handleCurrentUser: SiteEndpointHandler = async (deps, site, req, res) => {
  try {
    const { claims, name } = await site.authenticateCookie(site.cookies.getSession(req.headers));
    const { sub, holder, organization, powers, delegated_by } = claims;
    sendJson(res, 200, { sub, holder, name, organization, powers, delegated_by });
  } catch (error) {
    sendSiteDenialAsJson(site, res, errorToDenial(error), deps.getRequestId(req));
  }
};

const refusalQuerySchema = z.object({
  status: z.preprocess(Number, z.literal([401, 403, 503])),
  reason: stringParameterSchema(64).regex(/^\w+$/, 'is not a reason'),
  rule: z.preprocess(Number, z.int()).optional(),
  reference: stringParameterSchema(128).regex(/^[\w.:=+/-]+$/, 'is not a reference'),
  return: z.unknown().optional(),
});

/** Serves the error page that nginx fetches and shows after forward auth has denied a request. */
const handleRefusalPage: SiteEndpointHandler = (deps, site, req, res) => {
  // Only the proxy may request this page; otherwise a crafted link could make the site claim that a mandate was revoked.
  if (!proxyCannotRelayPages(req)) throw new PageError('not_found', 404, "Only the site's proxy asks for this page.");
  const { return: returnPath, ...refusal } = validateRequestParameters(refusalQuerySchema, readQuery(req));
  sendRefusalPage(deps, site, res, { ...refusal, returnTo: sanitizeReturnPath(returnPath) });
};

/** The dependencies of the protected sites' routes. */
export interface SiteRouteDeps {
  siteDeps: SiteLoginDeps;
  findSiteByHost: (host: string) => ProtectedSite | undefined;
}

/** Makes a route handler that calls `handle` with the protected site that the request's host names. */
function withSiteFromHostHeader(handle: SiteEndpointHandler): RouteHandler<SiteRouteDeps> {
  return async ({ siteDeps, findSiteByHost }, req, res) => {
    // The host headers can be forged, but that only selects which site the forger's own request is for.
    const host = String(req.headers['x-forwarded-host'] ?? req.headers.host);
    const site = findSiteByHost(host);
    if (!site) {
      throw new PageError(
        'not_found',
        404,
        `The host ${quoteUntrustedValue(host)} is not that of an origin in gate.sites.`,
      );
    }
    await handle(siteDeps, site, req, res);
  };
}

export const SITE_ROUTES: Route<SiteRouteDeps>[] = [
  {
    path: SITE_ENDPOINT_PATHS.login,
    methods: ['GET'],
    ...BROWSER_PAGE_ROUTE_POLICY,
    handle: withSiteFromHostHeader(beginSiteLogin),
  },
  {
    path: SITE_ENDPOINT_PATHS.callback,
    methods: ['GET'],
    ...BROWSER_PAGE_ROUTE_POLICY,
    handle: withSiteFromHostHeader(finishSiteLogin),
  },
  {
    path: SITE_ENDPOINT_PATHS.logout,
    methods: ['GET', 'POST'],
    ...BROWSER_PAGE_ROUTE_POLICY,
    handle: withSiteFromHostHeader(handleSiteLogout),
  },
  {
    path: SITE_ENDPOINT_PATHS.refused,
    methods: ['GET'],
    ...BROWSER_PAGE_ROUTE_POLICY,
    handle: withSiteFromHostHeader(handleRefusalPage),
  },
  { path: SITE_ENDPOINT_PATHS.me, ...PLAIN_GET_ROUTE_POLICY, handle: withSiteFromHostHeader(handleCurrentUser) },
];
