export const OIDC_PATHS = {
  authorize: '/oidc/authorize',
  par: '/oidc/par',
  token: '/oidc/token',
  /** The token endpoint path that DOME's architecture specifies for machine-to-machine logins. */
  machineToken: '/token_m2m',
  jwks: '/oidc/jwks',
  /** A second JWKS path, for libraries that assume this location instead of reading the discovery document. */
  assumedJwks: '/.well-known/jwks.json',
  userinfo: '/oidc/userinfo',
  receipt: '/oidc/receipt',
  introspect: '/oidc/introspect',
  revoke: '/oidc/revoke',
  logout: '/oidc/logout',
} as const;
