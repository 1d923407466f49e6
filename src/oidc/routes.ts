import { INPUT_LIMITS } from '../common/limits.js';
import { memoizeWeak } from '../common/memoize.js';
import { resolveDidToKey } from '../did/index.js';
import { sendJson } from '../http/respond.js';
import { BROWSER_PAGE_ROUTE_POLICY, PLAIN_GET_ROUTE_POLICY, type Route, type RouteHandler } from '../http/route.js';
import { getDefaultJwsAlgForKey } from '../jws/compact.js';
import type { ProviderDeps } from './deps.js';
import { handleAuthorize } from './endpoints/authorize.js';
import { buildProviderMetadata } from './endpoints/discovery.js';
import { handleIntrospect } from './endpoints/introspect.js';
import { handleLogout } from './endpoints/logout.js';
import { handlePushedAuthorization } from './endpoints/par.js';
import { handleReceiptDownload } from './endpoints/receipt.js';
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
  const jwk = { ...key.export({ format: 'jwk' }), kid: did, alg: getDefaultJwsAlgForKey(key), use: 'sig' };
  sendJson(res, 200, { keys: [jwk] }, METADATA_CACHE_CONTROL);
};

const FRONT_CHANNEL_ROUTE_DEFAULTS = {
  ...BROWSER_PAGE_ROUTE_POLICY,
  methods: ['GET', 'POST'],
  fromClient: true,
} as const;
const BACK_CHANNEL_ROUTE_DEFAULTS = {
  methods: ['POST'],
  errorAudience: 'program',
  cors: 'clients',
  fromClient: true,
  bucket: 'token',
  maxBodyBytes: INPUT_LIMITS.formBodyBytes,
} as const;
const PUBLIC_DOCUMENT_ROUTE_DEFAULTS = { ...PLAIN_GET_ROUTE_POLICY, cors: 'any' } as const;

export const OIDC_ROUTES: Route<ProviderDeps>[] = [
  { path: OIDC_PATHS.authorize, ...FRONT_CHANNEL_ROUTE_DEFAULTS, bucket: 'authorize', handle: handleAuthorize },
  { path: OIDC_PATHS.logout, ...FRONT_CHANNEL_ROUTE_DEFAULTS, handle: handleLogout },
  { path: OIDC_PATHS.par, ...BACK_CHANNEL_ROUTE_DEFAULTS, handle: handlePushedAuthorization },
  ...[OIDC_PATHS.token, OIDC_PATHS.machineToken].map((path): Route<ProviderDeps> => ({
    path,
    ...BACK_CHANNEL_ROUTE_DEFAULTS,
    maxBodyBytes: INPUT_LIMITS.presentationBodyBytes,
    handle: (deps, req, res) => handleToken(deps, req, res, path),
  })),
  // UserInfo and introspection are not rate-limited, because an API may call them for every request that it receives.
  {
    path: OIDC_PATHS.userinfo,
    ...BACK_CHANNEL_ROUTE_DEFAULTS,
    methods: ['GET', 'POST'],
    bucket: undefined,
    handle: handleUserinfo,
  },
  {
    path: OIDC_PATHS.introspect,
    ...BACK_CHANNEL_ROUTE_DEFAULTS,
    bucket: undefined,
    cors: undefined,
    handle: handleIntrospect,
  },
  { path: OIDC_PATHS.receipt, ...BACK_CHANNEL_ROUTE_DEFAULTS, methods: ['GET'], handle: handleReceiptDownload },
  { path: OIDC_PATHS.revoke, ...BACK_CHANNEL_ROUTE_DEFAULTS, handle: handleRevoke },
  { path: OIDC_PATHS.jwks, ...PUBLIC_DOCUMENT_ROUTE_DEFAULTS, handle: handleJwks },
  { path: OIDC_PATHS.assumedJwks, ...PUBLIC_DOCUMENT_ROUTE_DEFAULTS, handle: handleJwks },
  { path: '/oidc/did/{did}', ...PUBLIC_DOCUMENT_ROUTE_DEFAULTS, handle: handleDidJwks },
  { path: '/.well-known/openid-configuration', ...PUBLIC_DOCUMENT_ROUTE_DEFAULTS, handle: handleDiscovery },
  { path: '/.well-known/oauth-authorization-server', ...PUBLIC_DOCUMENT_ROUTE_DEFAULTS, handle: handleDiscovery },
];
