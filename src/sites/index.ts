import type { Router } from 'express';
import type { Guard } from '../gate/guard.js';
import type { GateRequest } from '../gate/select.js';
import type { Uses } from '../oidc/deps.js';
import type { Pages } from '../pages/index.js';
import { createSiteGuard, UNKNOWN_SITE_GUARDS, type GuardParts } from './guard.js';
import type { SiteLoginParts } from './login.js';
import { protect } from './protected-site.js';
import { siteRoutes } from './routes.js';
import { SITE_PREFIX, siteFinder, type SiteOptions } from './site.js';
import type { VisitorParts } from './cookie-authenticator.js';

type Parts = Omit<GuardParts & SiteLoginParts & VisitorParts & Uses<'keys'>, 'sendSitePage'>;

export interface Sites {
  guardOf: (request: GateRequest) => Guard | undefined;
  /** Serves `/_lear/`. */
  router: Router;
}

/** `pages` have their files under `/_lear`, the only part of a site's host that reaches the gateway. */
export function createSites(given: Parts, options: SiteOptions[], pages: Pages): Sites {
  const parts = { ...given, sendSitePage: pages.send.bind(pages) };
  const sites = options.map((each) => protect(parts, each));
  const find = siteFinder(sites.map((site) => ({ ...site, guard: createSiteGuard(parts, site) })));

  const router = siteRoutes(parts, (host) => {
    const site = find(host);
    return typeof site === 'string' ? undefined : site;
  });
  return {
    router: router.use(SITE_PREFIX, pages.assets),
    guardOf({ host, headers }) {
      const site = host && sites.length > 0 ? find(host, headers['x-lear-site']?.toString()) : undefined;
      return typeof site === 'string' ? UNKNOWN_SITE_GUARDS[site] : site?.guard;
    },
  };
}
