import type { Router } from 'express';
import type { Guard } from '../gate/guard.js';
import type { GateRequest } from '../gate/select.js';
import type { PickDeps } from '../oidc/deps.js';
import type { Pages } from '../pages/index.js';
import { createSiteGuard, createSitePolicyFactory, UNKNOWN_SITE_GUARDS, type SiteGuardDeps } from './guard.js';
import type { SiteLoginDeps } from './login.js';
import { createProtectedSite } from './protected-site.js';
import { createSiteRouter } from './routes.js';
import { SITE_PATH_PREFIX, createSiteFinder, type SiteOptions } from './site.js';
import type { CookieAuthenticatorDeps } from './cookie-authenticator.js';

type SitesDeps = Omit<SiteGuardDeps & SiteLoginDeps & CookieAuthenticatorDeps & PickDeps<'keys'>, 'sendSitePage'>;

export interface ProtectedSites {
  findGuard: (request: GateRequest) => Guard | undefined;
  /** Serves `/_lear/`. */
  router: Router;
}

/** `pages` have their files under `/_lear`, the only part of a site's host that reaches the gateway. */
export function createSites(given: SitesDeps, options: SiteOptions[], pages: Pages): ProtectedSites {
  const parts = { ...given, sendSitePage: pages.send.bind(pages) };
  const sites = options.map((each) => createProtectedSite(parts, each));
  const createSitePolicy = createSitePolicyFactory(parts.gate);
  const find = createSiteFinder(
    sites.map((site) => ({ ...site, guard: createSiteGuard(parts, site, createSitePolicy(site.origin)) })),
  );

  const router = createSiteRouter(parts, (host) => {
    const site = find(host);
    return typeof site === 'string' ? undefined : site;
  });
  return {
    router: router.use(SITE_PATH_PREFIX, pages.assets),
    findGuard({ host, headers }) {
      const site = host && sites.length > 0 ? find(host, headers['x-lear-site']?.toString()) : undefined;
      return typeof site === 'string' ? UNKNOWN_SITE_GUARDS[site] : site?.guard;
    },
  };
}
