import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { INPUT_LIMITS } from '../../common/limits.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { validateRequestParameters, readQueryOrForm, stringParameterSchema } from '../../http/parameters.js';
import { PageError } from '../../login/page-error.js';
import type { IdTokenClaims } from '../../tokens/token-service.js';
import { matchRegisteredUri } from '../clients/redirect-uris.js';
import type { Client } from '../clients/client.js';
import type { ProviderDeps } from '../deps.js';

const logoutRequestSchema = z.object({
  id_token_hint: stringParameterSchema(INPUT_LIMITS.formBodyBytes).optional(),
  client_id: stringParameterSchema().optional(),
  post_logout_redirect_uri: stringParameterSchema().optional(),
  state: stringParameterSchema(INPUT_LIMITS.stateLength).optional(),
  ui_locales: stringParameterSchema(200).optional(),
  confirmation: stringParameterSchema().optional(),
});

export interface LogoutRequest {
  parameters: z.infer<typeof logoutRequestSchema>;
  /** The claims of the `id_token_hint`, only if its signature is valid. */
  idTokenHint: IdTokenClaims | undefined;
  client: Client | undefined;
  /** The `post_logout_redirect_uri`, if the client registered it. */
  postLogoutRedirectUri: string | undefined;
}

/** Parses and validates a logout request (OpenID Connect RP-Initiated Logout 1.0 §2 and §3). */
export function readLogoutRequest({ tokens, registry }: ProviderDeps, req: IncomingMessage): LogoutRequest {
  const parameters = validateRequestParameters(logoutRequestSchema, readQueryOrForm(req));
  const { id_token_hint: token, client_id: clientIdParameter, post_logout_redirect_uri: requestedUri } = parameters;
  const idTokenHint = token === undefined ? undefined : tokens.verifyIdTokenIgnoringExpiry(token);
  // An ID token signed by a retired key cannot be verified, so only its `aud` is used, with no more trust than a
  // `client_id` parameter.
  const audience = token === undefined ? undefined : (idTokenHint ?? tokens.decodeIdTokenOfRetiredKey(token))?.aud;
  if (token !== undefined && (audience === undefined || (clientIdParameter ?? audience) !== audience)) {
    throw new PageError('app_fault', 400, 'id_token_hint is not an ID token that was issued to this client.');
  }
  const id = audience ?? clientIdParameter;
  const client = id === undefined ? undefined : registry.find(id);
  if (token === undefined && id !== undefined && !client) {
    throw new PageError('unknown_client', 400, `The client ${quoteUntrustedValue(id)} is not registered.`);
  }
  if (requestedUri !== undefined && id === undefined) {
    const detail = `post_logout_redirect_uri is ${quoteUntrustedValue(requestedUri, 300)}, which needs id_token_hint or client_id beside it.`;
    throw new PageError('unregistered_redirect', 400, detail);
  }
  return {
    parameters,
    idTokenHint,
    client,
    postLogoutRedirectUri: matchRegisteredUri(client?.post_logout_redirect_uris ?? [], requestedUri),
  };
}
