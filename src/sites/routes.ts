// What a site's proxy passes to the gateway.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Router, type RequestHandler } from 'express';
import { z } from 'zod';
import { quote } from '../common/text.js';
import { errorToDenial } from '../gate/denial.js';
import { parseParameters, readQuery, stringParameter } from '../http/parameters.js';
import { sendJson } from '../http/respond.js';
import { PageError } from '../login/page-error.js';
import { beginSiteLogin, finishSiteLogin, type SiteLoginDeps } from './login.js';
import { handleSiteLogout } from './logout.js';
import type { ProtectedSite } from './protected-site.js';
import { sendRefusalPage, sendSiteDenial, proxyCannotRelayPages } from './refusals.js';
import { sanitizeReturnPath } from './return-path.js';
import { SITE_PATHS } from './site.js';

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
    sendSiteDenial(site, res, errorToDenial(error), deps.getRequestId(req));
  }
};

const refusalQuerySchema = z.object({
  status: z.preprocess(Number, z.literal([401, 403, 503])),
  reason: stringParameter(64).regex(/^\w+$/, 'is not a reason'),
  rule: z.preprocess(Number, z.int()).optional(),
  reference: stringParameter(128).regex(/^[\w.:=+/-]+$/, 'is not a reference'),
  return: z.unknown().optional(),
});

/** nginx fetches this in place of a page that the gate refused. */
const handleRefusalPage: SiteEndpointHandler = (deps, site, req, res) => {
  // Or any link could make the site say that a mandate was revoked.
  if (!proxyCannotRelayPages(req)) throw new PageError('not_found', 404, "Only the site's proxy asks for this page.");
  const { return: returnPath, ...refusal } = parseParameters(refusalQuerySchema, readQuery(req));
  sendRefusalPage(deps, site, res, { ...refusal, returnTo: sanitizeReturnPath(returnPath) });
};

export function createSiteRouter(deps: SiteLoginDeps, findSite: (host: string) => ProtectedSite | undefined): Router {
  const by = (endpoint: SiteEndpointHandler): RequestHandler => {
    return (req, res) => {
      // Whoever forges the host only chooses the site that their own request is about.
      const host = String(req.headers['x-forwarded-host'] ?? req.headers.host);
      const site = findSite(host);
      if (!site) {
        throw new PageError('not_found', 404, `The host ${quote(host)} is not that of an origin in gate.sites.`);
      }
      return endpoint(deps, site, req, res);
    };
  };

  const router = Router({ caseSensitive: true, strict: true });
  router.get(SITE_PATHS.login, by(beginSiteLogin));
  router.get(SITE_PATHS.callback, by(finishSiteLogin));
  router.route(SITE_PATHS.logout).get(by(handleSiteLogout)).post(by(handleSiteLogout));
  router.get(SITE_PATHS.me, by(handleCurrentUser));
  router.get(SITE_PATHS.refused, by(handleRefusalPage));
  return router;
}
