import type { PickProviderDeps } from '../oidc/deps.js';
import { createCookieSigner, SiteCookies, type CookieSigner } from './cookies.js';
import type { SiteOptions } from './site.js';
import {
  createCookieAuthenticator,
  type CookieAuthenticator,
  type CookieAuthenticatorDeps,
} from './cookie-authenticator.js';

/** A site's configuration, with the cookie helpers that the site's guard and routes share. */
export interface ProtectedSite extends SiteOptions {
  cookies: SiteCookies;
  cookieSigner: CookieSigner;
  authenticateCookie: CookieAuthenticator;
}

export function createProtectedSite(
  deps: CookieAuthenticatorDeps & PickProviderDeps<'keys'>,
  options: SiteOptions,
): ProtectedSite {
  const cookieSigner = createCookieSigner(deps.keys, options.origin);
  return {
    ...options,
    cookies: new SiteCookies(options.origin),
    cookieSigner,
    authenticateCookie: createCookieAuthenticator(deps, cookieSigner),
  };
}
