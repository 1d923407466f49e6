const GATEWAY_ROUTE_PATTERN =
  /^\/(?:(?:oidc|oid4vp|login|assets|gate|\.well-known)\/|(?:token_m2m|healthz?|readyz|metrics)(?:$|\?))/;
const OAUTH_METADATA_PATH = '/.well-known/oauth-authorization-server';

/**
 * A request's address below the issuer. A proxy may keep the issuer's path or strip it, so it is taken off only where
 * one of our own routes follows: that tells the two apart even for an issuer that ends in `/oidc`.
 */
export function stripBasePath(url: string, basePath: string): string {
  if (basePath === '') return url;
  // RFC 8414 §3.1 puts the issuer's path last.
  if (url === OAUTH_METADATA_PATH + basePath) return OAUTH_METADATA_PATH;
  const rest = url.slice(basePath.length);
  return url.startsWith(basePath) && GATEWAY_ROUTE_PATTERN.test(rest) ? rest : url;
}
