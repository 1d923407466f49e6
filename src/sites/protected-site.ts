import type { Uses } from '../oidc/deps.js';
import { SiteCookies } from './cookies.js';
import { createSeal, type Seal } from './cookie-signer.js';
import type { SiteOptions } from './site.js';
import { createVisitors, type VisitorOf, type VisitorParts } from './cookie-authenticator.js';

/** A site's settings, with what its guard and its routes share. */
export interface ProtectedSite extends SiteOptions {
  cookies: SiteCookies;
  seal: Seal;
  visitorOf: VisitorOf;
}

export function protect(parts: VisitorParts & Uses<'keys'>, options: SiteOptions): ProtectedSite {
  const seal = createSeal(parts.keys, options.origin);
  return { ...options, cookies: new SiteCookies(options.origin), seal, visitorOf: createVisitors(parts, seal) };
}
