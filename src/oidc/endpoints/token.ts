import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { OAuthError } from '../../http/oauth-error.js';
import { readForm, validateRequestParameters, stringParameterSchema } from '../../http/parameters.js';
import { sendJson } from '../../http/respond.js';
import { handleCodeGrant } from '../grants/authorization-code.js';
import { assertNoAuthorizationDetails, type TokenRequest, type TokenEndpointResponse } from '../grants/common.js';
import { handleClientCredentialsGrant } from '../grants/client-credentials.js';
import { OIDC_PATHS } from '../paths.js';
import { handleRefreshGrant } from '../grants/refresh-token.js';
import type { ProviderDeps } from '../deps.js';

type GrantHandler = (deps: ProviderDeps, request: TokenRequest) => Promise<TokenEndpointResponse>;

const MACHINE_GRANT_HANDLERS = new Map<string, GrantHandler>([['client_credentials', handleClientCredentialsGrant]]);
const GRANT_HANDLERS = new Map<string, GrantHandler>([
  ['authorization_code', handleCodeGrant],
  ['refresh_token', handleRefreshGrant],
  ...MACHINE_GRANT_HANDLERS,
]);

const grantTypeSchema = z.object({ grant_type: stringParameterSchema() });

export async function handleToken(
  deps: ProviderDeps,
  req: IncomingMessage,
  res: ServerResponse,
  path: string,
): Promise<void> {
  const form = readForm(req);
  const grants = path === OIDC_PATHS.machineToken ? MACHINE_GRANT_HANDLERS : GRANT_HANDLERS;
  const grant = grants.get(validateRequestParameters(grantTypeSchema, form).grant_type);
  if (!grant) throw new OAuthError('unsupported_grant_type', `grant_type must be ${[...grants.keys()].join(' or ')}.`);
  if (grant === handleClientCredentialsGrant) assertNoAuthorizationDetails(form);
  const response = await grant(deps, { req, form, path });
  // RFC 6749 §5.1 requires this header on token responses.
  res.setHeader('Pragma', 'no-cache');
  sendJson(res, 200, response);
}
