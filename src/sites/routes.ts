// What a site's proxy passes to the gateway.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Router, type RequestHandler } from 'express';
import { z } from 'zod';
import { quote } from '../common/text.js';
import { denialOf } from '../gate/denial.js';
import { parseParameters, queryOf, text } from '../http/parameters.js';
import { sendJson } from '../http/respond.js';
import { PageProblem } from '../login/page-error.js';
import { beginLogin, finishLogin, type SiteLoginParts } from './login.js';
import { logout } from './logout.js';
import type { ProtectedSite } from './protected-site.js';
import { sendRefusalPage, sendSiteDenial, takesNoPages } from './refusals.js';
import { returnPath } from './return-path.js';
import { SITE_PATHS } from './site.js';

type Endpoint = (parts: SiteLoginParts, site: ProtectedSite, req: IncomingMessage, res: ServerResponse) => unknown;

const me: Endpoint = async (parts, site, req, res) => {
  try {
    const { claims, name } = await site.visitorOf(site.cookies.session(req.headers));
    const { sub, holder, organization, powers, delegated_by } = claims;
    sendJson(res, 200, { sub, holder, name, organization, powers, delegated_by });
  } catch (error) {
    sendSiteDenial(site, res, denialOf(error), parts.requestIdOf(req));
  }
};

const refusalFields = z.object({
  status: z.preprocess(Number, z.literal([401, 403, 503])),
  reason: text(64).regex(/^\w+$/, 'is not a reason'),
  rule: z.preprocess(Number, z.int()).optional(),
  reference: text(128).regex(/^[\w.:=+/-]+$/, 'is not a reference'),
  return: z.unknown().optional(),
});

/** nginx fetches this in place of a page that the gate refused. */
const refused: Endpoint = (parts, site, req, res) => {
  // Or any link could make the site say that a mandate was revoked.
  if (!takesNoPages(req)) throw new PageProblem('not_found', 404, "Only the site's proxy asks for this page.");
  const { return: given, ...facts } = parseParameters(refusalFields, queryOf(req));
  sendRefusalPage(parts, site, res, { ...facts, returnTo: returnPath(given) });
};

export function siteRoutes(parts: SiteLoginParts, siteAt: (host: string) => ProtectedSite | undefined): Router {
  const by = (endpoint: Endpoint): RequestHandler => {
    return (req, res) => {
      // Whoever forges the host only chooses the site that their own request is about.
      const host = String(req.headers['x-forwarded-host'] ?? req.headers.host);
      const site = siteAt(host);
      if (!site) {
        throw new PageProblem('not_found', 404, `The host ${quote(host)} is not that of an origin in gate.sites.`);
      }
      return endpoint(parts, site, req, res);
    };
  };

  const router = Router({ caseSensitive: true, strict: true });
  router.get(SITE_PATHS.login, by(beginLogin));
  router.get(SITE_PATHS.callback, by(finishLogin));
  router.route(SITE_PATHS.logout).get(by(logout)).post(by(logout));
  router.get(SITE_PATHS.me, by(me));
  router.get(SITE_PATHS.refused, by(refused));
  return router;
}
