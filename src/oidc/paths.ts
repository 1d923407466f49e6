export const OIDC_PATHS = {
  authorize: '/oidc/authorize',
  par: '/oidc/par',
  token: '/oidc/token',
  /** Where DOME's architecture has machines ask. */
  machineToken: '/token_m2m',
  jwks: '/oidc/jwks',
  /** Where some libraries look for the keys without asking discovery. */
  assumedJwks: '/.well-known/jwks.json',
  userinfo: '/oidc/userinfo',
  receipt: '/oidc/receipt',
  introspect: '/oidc/introspect',
  revoke: '/oidc/revoke',
  logout: '/oidc/logout',
} as const;
