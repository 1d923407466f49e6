const GATEWAY_ROUTE_PATTERN =
  /^\/(?:(?:oidc|oid4vp|login|assets|gate|\.well-known)\/|(?:token_m2m|healthz?|readyz|metrics)(?:$|\?))/;
const OAUTH_METADATA_PATH = '/.well-known/oauth-authorization-server';

/**
 * Removes the issuer's base path from a request URL. A reverse proxy may already have stripped the base path, so the
 * prefix is removed only if a gateway route follows it. This also works for a base path such as `/oidc`.
 */
export function stripBasePath(url: string, basePath: string): string {
  if (basePath === '') return url;
  // RFC 8414 §3.1 appends the issuer's path to the well-known path instead of prefixing it.
  if (url === OAUTH_METADATA_PATH + basePath) return OAUTH_METADATA_PATH;
  const rest = url.slice(basePath.length);
  return url.startsWith(basePath) && GATEWAY_ROUTE_PATTERN.test(rest) ? rest : url;
}
