import type { IncomingMessage, ServerResponse } from 'node:http';
import type { IRouter, RequestHandler } from 'express';
import { keyOfDid } from '../did/index.js';
import { sendJson } from '../http/respond.js';
import { algorithmFor } from '../jws/compact.js';
import { authorize } from './endpoints/authorize.js';
import { metadataOf } from './endpoints/discovery.js';
import { introspect } from './endpoints/introspect.js';
import { logout } from './endpoints/logout.js';
import { par } from './endpoints/par.js';
import type { AllParts } from './deps.js';
import { PATHS } from './paths.js';
import { receipt } from './endpoints/receipt.js';
import { revoke } from './endpoints/revoke.js';
import { token } from './endpoints/token.js';
import { userinfo } from './endpoints/userinfo.js';

type Endpoint = (parts: AllParts, req: IncomingMessage, res: ServerResponse) => Promise<void>;

// A new signing key must be published for this long before it signs.
const CACHED = 'public, max-age=300';

export function addProviderRoutes(router: IRouter, parts: AllParts): void {
  const metadata = metadataOf(parts);
  const by = (endpoint: Endpoint): RequestHandler => {
    return (req, res) => endpoint(parts, req, res);
  };

  router.route(PATHS.authorize).get(by(authorize)).post(by(authorize));
  router.post(PATHS.par, by(par));
  for (const path of [PATHS.token, PATHS.machineToken]) {
    router.post(path, (req, res) => token(parts, req, res, path));
  }
  router.route(PATHS.userinfo).get(by(userinfo)).post(by(userinfo));
  router.get(PATHS.receipt, by(receipt));
  router.post(PATHS.introspect, by(introspect));
  router.post(PATHS.revoke, by(revoke));
  router.route(PATHS.logout).get(by(logout)).post(by(logout));

  for (const path of ['/.well-known/openid-configuration', '/.well-known/oauth-authorization-server']) {
    router.get(path, (_req, res) => sendJson(res, 200, metadata, CACHED));
  }
  router.get([PATHS.jwks, PATHS.assumedJwks], (_req, res) => sendJson(res, 200, parts.keys.jwks, CACHED));
  // DOME's list of clients points at this route for their keys.
  router.get('/oidc/did/:did', (req, res) => {
    const key = keyOfDid(req.params.did);
    const jwk = { ...key.export({ format: 'jwk' }), kid: req.params.did, alg: algorithmFor(key), use: 'sig' };
    sendJson(res, 200, { keys: [jwk] }, CACHED);
  });
}
