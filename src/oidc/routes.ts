import { LIMITS } from '../common/limits.js';
import { memoizeWeak } from '../common/memoize.js';
import { resolveDidToKey } from '../did/index.js';
import { sendJson } from '../http/respond.js';
import { BROWSER_PAGE, PLAIN_GET, type Route, type RouteHandler } from '../http/route.js';
import { getDefaultAlg } from '../jws/compact.js';
import type { ProviderDeps } from './deps.js';
import { handleAuthorize } from './endpoints/authorize.js';
import { buildProviderMetadata } from './endpoints/discovery.js';
import { handleIntrospect } from './endpoints/introspect.js';
import { handleLogout } from './endpoints/logout.js';
import { handlePushedAuthorization } from './endpoints/par.js';
import { handleReceipt } from './endpoints/receipt.js';
import { handleRevoke } from './endpoints/revoke.js';
import { handleToken } from './endpoints/token.js';
import { handleUserinfo } from './endpoints/userinfo.js';
import { OIDC_PATHS } from './paths.js';

// Clients may cache the JWKS for this long, so a new signing key must be published this long before it is used.
const METADATA_CACHE_CONTROL = 'public, max-age=300';

const getProviderMetadata = memoizeWeak(buildProviderMetadata);

const handleDiscovery: RouteHandler<ProviderDeps> = (deps, _req, res) =>
  sendJson(res, 200, getProviderMetadata(deps), METADATA_CACHE_CONTROL);

const handleJwks: RouteHandler<ProviderDeps> = ({ keys }, _req, res) =>
  sendJson(res, 200, keys.jwks, METADATA_CACHE_CONTROL);

/** Serves the public key of a did:key as a JWKS. DOME's client list uses this route as its clients' `jwkSetUrl`. */
const handleDidJwks: RouteHandler<ProviderDeps> = (_deps, { params: { did = '' } }, res) => {
  const key = resolveDidToKey(did);
  const jwk = { ...key.export({ format: 'jwk' }), kid: did, alg: getDefaultAlg(key), use: 'sig' };
  sendJson(res, 200, { keys: [jwk] }, METADATA_CACHE_CONTROL);
};

const FRONT_CHANNEL = { ...BROWSER_PAGE, methods: ['GET', 'POST'], fromClient: true } as const;
const BACK_CHANNEL = {
  methods: ['POST'],
  errorAudience: 'program',
  cors: 'clients',
  fromClient: true,
  bucket: 'token',
  maxBodyBytes: LIMITS.formBodyBytes,
} as const;
const PUBLIC_DOCUMENT = { ...PLAIN_GET, cors: 'any' } as const;

export const OIDC_ROUTES: Route<ProviderDeps>[] = [
  { path: OIDC_PATHS.authorize, ...FRONT_CHANNEL, bucket: 'authorize', handle: handleAuthorize },
  { path: OIDC_PATHS.logout, ...FRONT_CHANNEL, handle: handleLogout },
  { path: OIDC_PATHS.par, ...BACK_CHANNEL, handle: handlePushedAuthorization },
  ...[OIDC_PATHS.token, OIDC_PATHS.machineToken].map((path): Route<ProviderDeps> => ({
    path,
    ...BACK_CHANNEL,
    maxBodyBytes: LIMITS.presentationBodyBytes,
    handle: (deps, req, res) => handleToken(deps, req, res, path),
  })),
  // UserInfo and introspection are not rate-limited, because an API may call them for every request that it receives.
  { path: OIDC_PATHS.userinfo, ...BACK_CHANNEL, methods: ['GET', 'POST'], bucket: undefined, handle: handleUserinfo },
  { path: OIDC_PATHS.introspect, ...BACK_CHANNEL, bucket: undefined, cors: undefined, handle: handleIntrospect },
  { path: OIDC_PATHS.receipt, ...BACK_CHANNEL, methods: ['GET'], handle: handleReceipt },
  { path: OIDC_PATHS.revoke, ...BACK_CHANNEL, handle: handleRevoke },
  { path: OIDC_PATHS.jwks, ...PUBLIC_DOCUMENT, handle: handleJwks },
  { path: OIDC_PATHS.assumedJwks, ...PUBLIC_DOCUMENT, handle: handleJwks },
  { path: '/oidc/did/{did}', ...PUBLIC_DOCUMENT, handle: handleDidJwks },
  { path: '/.well-known/openid-configuration', ...PUBLIC_DOCUMENT, handle: handleDiscovery },
  { path: '/.well-known/oauth-authorization-server', ...PUBLIC_DOCUMENT, handle: handleDiscovery },
];
