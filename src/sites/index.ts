import type { GateCheckStrategy } from '../gate/guard.js';
import type { GateRequest } from '../gate/select.js';
import type { PickProviderDeps } from '../oidc/deps.js';
import type { PageRenderer } from '../pages/index.js';
import { createSiteGuard, createSitePolicyFactory, UNKNOWN_SITE_DENY_ALL_GUARDS, type SiteGuardDeps } from './guard.js';
import type { SiteLoginDeps } from './login.js';
import { createProtectedSite } from './protected-site.js';
import type { SiteRouteDeps } from './routes.js';
import { createSiteFinder, type SiteOptions } from './site.js';
import type { CookieAuthenticatorDeps } from './cookie-authenticator.js';

type ProtectedSitesDeps = Omit<
  SiteGuardDeps & SiteLoginDeps & CookieAuthenticatorDeps & PickProviderDeps<'keys'>,
  'sendSitePage'
>;

export interface ProtectedSites {
  findGuard: (request: GateRequest) => GateCheckStrategy | undefined;
  routeDeps: SiteRouteDeps;
}

/**
 * Creates the guards and routes of `gate.sites`. `pages` must link their assets under `/_lear`, the only path on a
 * site's host that its proxy forwards to the gateway.
 */
export function createProtectedSites(
  baseDeps: ProtectedSitesDeps,
  options: SiteOptions[],
  pages: PageRenderer,
): ProtectedSites {
  const deps = { ...baseDeps, sendSitePage: pages.send.bind(pages) };
  const sites = options.map((siteOptions) => createProtectedSite(deps, siteOptions));
  const createSitePolicy = createSitePolicyFactory(deps.gate);
  const findSite = createSiteFinder(
    sites.map((site) => ({ ...site, guard: createSiteGuard(deps, site, createSitePolicy(site.origin)) })),
  );

  const findSiteByHost: SiteRouteDeps['findSiteByHost'] = (host) => {
    const site = findSite(host);
    return typeof site === 'string' ? undefined : site;
  };
  return {
    routeDeps: { siteDeps: deps, findSiteByHost },
    findGuard({ host, headers }) {
      const site = host && sites.length > 0 ? findSite(host, headers['x-lear-site']?.toString()) : undefined;
      return typeof site === 'string' ? UNKNOWN_SITE_DENY_ALL_GUARDS[site] : site?.guard;
    },
  };
}
