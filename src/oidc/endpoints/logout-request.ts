import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { LIMITS } from '../../common/limits.js';
import { quote } from '../../common/text.js';
import { parseParameters, queryOrFormOf, text } from '../../http/parameters.js';
import { PageProblem } from '../../login/page-error.js';
import type { IdTokenClaims } from '../../tokens/token-service.js';
import { registeredAddress } from '../clients/redirect-uris.js';
import type { Client } from '../clients/client.js';
import type { Uses } from '../deps.js';

export type LogoutRequestParts = Uses<'tokens' | 'registry'>;

const fields = z.object({
  id_token_hint: text(LIMITS.formBodyBytes).optional(),
  client_id: text().optional(),
  post_logout_redirect_uri: text().optional(),
  state: text(LIMITS.stateLength).optional(),
  ui_locales: text(200).optional(),
  confirmation: text().optional(),
});

export interface LogoutRequest {
  given: z.infer<typeof fields>;
  /** Only if its signature holds. */
  hint: IdTokenClaims | undefined;
  client: Client | undefined;
  /** The `post_logout_redirect_uri`, if the client registered it. */
  address: string | undefined;
}

/** RP-Initiated Logout 1.0 §2 and §3. */
export function readLogoutRequest({ tokens, registry }: LogoutRequestParts, req: IncomingMessage): LogoutRequest {
  const given = parseParameters(fields, queryOrFormOf(req));
  const { id_token_hint: token, client_id: named, post_logout_redirect_uri: wanted } = given;
  const hint = token === undefined ? undefined : tokens.readIdToken(token);
  // A retired key's token proves nothing, but names a client as well as a client_id does.
  const audience = token === undefined ? undefined : (hint ?? tokens.readRetiredIdToken(token))?.aud;
  if (token !== undefined && (audience === undefined || (named ?? audience) !== audience)) {
    throw new PageProblem('app_fault', 400, 'id_token_hint is not an ID token that was issued to this client.');
  }
  const id = audience ?? named;
  const client = id === undefined ? undefined : registry.find(id);
  if (token === undefined && id !== undefined && !client) {
    throw new PageProblem('unknown_client', 400, `The client ${quote(id)} is not registered.`);
  }
  if (wanted !== undefined && id === undefined) {
    const detail = `post_logout_redirect_uri is ${quote(wanted, 300)}, which needs id_token_hint or client_id beside it.`;
    throw new PageProblem('unregistered_redirect', 400, detail);
  }
  return { given, hint, client, address: registeredAddress(client?.post_logout_redirect_uris ?? [], wanted) };
}
