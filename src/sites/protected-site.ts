import type { PickDeps } from '../oidc/deps.js';
import { SiteCookies } from './cookies.js';
import { createCookieSigner, type CookieSigner } from './cookie-signer.js';
import type { SiteOptions } from './site.js';
import {
  createCookieAuthenticator,
  type CookieAuthenticator,
  type CookieAuthenticatorDeps,
} from './cookie-authenticator.js';

/** A site's settings, with what its guard and its routes share. */
export interface ProtectedSite extends SiteOptions {
  cookies: SiteCookies;
  cookieSigner: CookieSigner;
  authenticateCookie: CookieAuthenticator;
}

export function createProtectedSite(
  parts: CookieAuthenticatorDeps & PickDeps<'keys'>,
  options: SiteOptions,
): ProtectedSite {
  const cookieSigner = createCookieSigner(parts.keys, options.origin);
  return {
    ...options,
    cookies: new SiteCookies(options.origin),
    cookieSigner,
    authenticateCookie: createCookieAuthenticator(parts, cookieSigner),
  };
}
