import type { IncomingMessage, ServerResponse } from 'node:http';
import type { IRouter, RequestHandler } from 'express';
import { resolveDidToKey } from '../did/index.js';
import { sendJson } from '../http/respond.js';
import { getDefaultAlg } from '../jws/compact.js';
import { handleAuthorize } from './endpoints/authorize.js';
import { buildProviderMetadata } from './endpoints/discovery.js';
import { handleIntrospect } from './endpoints/introspect.js';
import { handleLogout } from './endpoints/logout.js';
import { handlePushedAuthorization } from './endpoints/par.js';
import type { ProviderDeps } from './deps.js';
import { OIDC_PATHS } from './paths.js';
import { handleReceipt } from './endpoints/receipt.js';
import { handleRevoke } from './endpoints/revoke.js';
import { handleToken } from './endpoints/token.js';
import { handleUserinfo } from './endpoints/userinfo.js';

type EndpointHandler = (deps: ProviderDeps, req: IncomingMessage, res: ServerResponse) => Promise<void>;

// A new signing key must be published for this long before it signs.
const METADATA_CACHE_CONTROL = 'public, max-age=300';

export function addProviderRoutes(router: IRouter, deps: ProviderDeps): void {
  const metadata = buildProviderMetadata(deps);
  const by = (endpoint: EndpointHandler): RequestHandler => {
    return (req, res) => endpoint(deps, req, res);
  };

  router.route(OIDC_PATHS.authorize).get(by(handleAuthorize)).post(by(handleAuthorize));
  router.post(OIDC_PATHS.par, by(handlePushedAuthorization));
  for (const path of [OIDC_PATHS.token, OIDC_PATHS.machineToken]) {
    router.post(path, (req, res) => handleToken(deps, req, res, path));
  }
  router.route(OIDC_PATHS.userinfo).get(by(handleUserinfo)).post(by(handleUserinfo));
  router.get(OIDC_PATHS.receipt, by(handleReceipt));
  router.post(OIDC_PATHS.introspect, by(handleIntrospect));
  router.post(OIDC_PATHS.revoke, by(handleRevoke));
  router.route(OIDC_PATHS.logout).get(by(handleLogout)).post(by(handleLogout));

  for (const path of ['/.well-known/openid-configuration', '/.well-known/oauth-authorization-server']) {
    router.get(path, (_req, res) => sendJson(res, 200, metadata, METADATA_CACHE_CONTROL));
  }
  router.get([OIDC_PATHS.jwks, OIDC_PATHS.assumedJwks], (_req, res) =>
    sendJson(res, 200, deps.keys.jwks, METADATA_CACHE_CONTROL),
  );
  // DOME's list of clients points at this route for their keys.
  router.get('/oidc/did/:did', (req, res) => {
    const key = resolveDidToKey(req.params.did);
    const jwk = { ...key.export({ format: 'jwk' }), kid: req.params.did, alg: getDefaultAlg(key), use: 'sig' };
    sendJson(res, 200, { keys: [jwk] }, METADATA_CACHE_CONTROL);
  });
}
