import { withQuery } from '../http/respond.js';
import { SITE_PATHS, SITE_PATH_PREFIX } from './site.js';

/** It travels in `state`, and so in addresses that other proxies have to take. */
const MAX_RETURN_PATH_LENGTH = 4096;

/** A path and query on the site that a login may end at, or else the site's root. */
export function sanitizeReturnPath(given: unknown): string {
  if (
    typeof given !== 'string' ||
    given.length > MAX_RETURN_PATH_LENGTH ||
    !/^\/(?![/\\])[^\p{Cc}\p{Cs}]*$/u.test(given)
  ) {
    return '/';
  }
  const path = given.replace(/[^!-~]+/g, encodeURIComponent);
  const { pathname } = new URL(`https://site.invalid${path}`);
  // Under single sign-on, a login that ended at the login would go round for ever.
  const loops = pathname.startsWith(`${SITE_PATH_PREFIX}/`) && pathname !== SITE_PATHS.me;
  return loops || pathname.startsWith('//') || path.length > MAX_RETURN_PATH_LENGTH ? '/' : path;
}

/** With `select_account` the wallet is asked even where single sign-on would answer. */
export const buildLoginPath = (returnTo: string, prompt?: 'select_account'): string =>
  withQuery(SITE_PATHS.login, { return: returnTo, prompt });
