// The sandbox's routes for external wallets and verifiers: the OpenID4VCI endpoints and the revocation lists. These
// routes have no access check, and issue a credential only to a caller who holds a credential offer.
import { Router, type Request, type RequestHandler } from 'express';
import { INPUT_LIMITS } from '../common/limits.js';
import { OAuthError } from '../http/oauth-error.js';
import { sendJson } from '../http/respond.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { readBody } from '../server/body.js';
import type { OpenId4VciIssuer } from '../issuing/openid4vci/issuer.js';
import { buildIssuerWellKnownDocuments, type IssuerDisplay } from '../issuing/openid4vci/metadata.js';
import { SANDBOX_REVOCATION_LISTS_PATH, type SandboxRevocationLists } from './revocation-lists.js';

export const CREDENTIAL_ISSUER_PATH = '/sandbox/issuer';

const ISSUER_DISPLAY_METADATA: IssuerDisplay = {
  issuerName: 'lear-gateway sandbox',
  credentialNamePrefix: 'Sandbox',
  backgroundColor: '#4c1d95',
};

/**
 * Wraps an OpenID4VCI endpoint. CORS allows every origin, because a web wallet can be hosted anywhere and the endpoints
 * read no cookies.
 */
const createOpenId4VciEndpoint =
  (method: string, buildResponse: (req: Request) => object | Promise<object>): RequestHandler =>
  async (req, res) => {
    res.setHeader('Access-Control-Allow-Origin', '*');
    if (req.method === 'OPTIONS') {
      return void res.writeHead(204, { 'Access-Control-Allow-Headers': 'authorization, content-type, dpop' }).end();
    }
    try {
      if (req.method !== method) {
        throw new OAuthError('invalid_request', `The method must be ${method}.`, {
          status: 405,
          headers: { Allow: method },
        });
      }
      req.body = await readBody(req, INPUT_LIMITS.formBodyBytes);
      sendJson(res, 200, await buildResponse(req));
    } catch (error) {
      if (!(error instanceof OAuthError)) throw error;
      res.setHeaders(new Map(Object.entries(error.options.headers ?? {})));
      sendJson(res, error.status, error);
    }
  };

export function createIssuanceAndRevocationRoutes(
  { origin, basePath }: IssuerUrl,
  issuance: OpenId4VciIssuer,
  lists: SandboxRevocationLists,
): Router {
  const router = Router();
  const issuer = basePath + CREDENTIAL_ISSUER_PATH;
  for (const [name, document] of Object.entries(
    buildIssuerWellKnownDocuments(issuance.issuer, ISSUER_DISPLAY_METADATA),
  )) {
    // OpenID4VCI 1.0 §12.2.2 puts the issuer's path after the well-known name. Many wallets first try the URL of the
    // earlier drafts, which has the issuer's path before the well-known name, so both URLs are served.
    router.all(
      [`/.well-known/${name}${issuer}`, `${issuer}/.well-known/${name}`],
      createOpenId4VciEndpoint('GET', () => document),
    );
  }
  router.all(
    `${issuer}/token`,
    createOpenId4VciEndpoint('POST', (req) => issuance.handleTokenRequest(req)),
  );
  router.all(
    `${issuer}/nonce`,
    createOpenId4VciEndpoint('POST', () => issuance.createNonce()),
  );
  router.all(
    `${issuer}/credential`,
    createOpenId4VciEndpoint('POST', (req) => issuance.handleCredentialRequest(req)),
  );

  router.get(`${basePath}${SANDBOX_REVOCATION_LISTS_PATH}/*name`, async (req, res, next) => {
    const list = await lists.getByUrl(origin + req.url);
    if (!list) return next();
    res.writeHead(200, { 'Content-Type': list.type, 'Cache-Control': 'no-store', 'Access-Control-Allow-Origin': '*' });
    res.end(list.body);
  });
  return router;
}
