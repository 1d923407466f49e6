import { withQuery } from '../http/respond.js';
import { SITE_ENDPOINT_PATHS, SITE_ENDPOINT_PATH_PREFIX } from './site.js';

/** The return path is sent in the OAuth `state` parameter, so it must fit within the URL length limits of proxies. */
const MAX_RETURN_PATH_LENGTH = 4096;

/**
 * Returns the given path and query if it is a safe same-site target for the redirect after login, and otherwise `/`.
 */
export function sanitizeReturnPath(requested: unknown): string {
  if (
    typeof requested !== 'string' ||
    requested.length > MAX_RETURN_PATH_LENGTH ||
    !/^\/(?![/\\])[^\p{Cc}\p{Cs}]*$/u.test(requested)
  ) {
    return '/';
  }
  const path = requested.replace(/[^!-~]+/g, encodeURIComponent);
  const { pathname } = new URL(`https://site.invalid${path}`);
  // With single sign-on, a login whose return path is the login endpoint would redirect for ever.
  const wouldLoop = pathname.startsWith(`${SITE_ENDPOINT_PATH_PREFIX}/`) && pathname !== SITE_ENDPOINT_PATHS.me;
  return wouldLoop || pathname.startsWith('//') || path.length > MAX_RETURN_PATH_LENGTH ? '/' : path;
}

/**
 * Builds a site's login path. `prompt=select_account` forces a wallet login even if a single sign-on session exists.
 */
export const buildSiteLoginPath = (returnTo: string, prompt?: 'select_account'): string =>
  withQuery(SITE_ENDPOINT_PATHS.login, { return: returnTo, prompt });
