import { z } from 'zod';
import { sameJson } from '../../approval/canonical-json.js';
import { invalidDetails, readApprovals } from '../../approval/details.js';
import { digest } from '../../common/secrets.js';
import { parseParameters, text } from '../../http/parameters.js';
import type { Code } from '../../tokens/authorization-codes.js';
import { authenticateClient, type ClientAuthParts } from '../clients/client-auth.js';
import { assertMayUseCode, isPublic, mayRefresh, profileOf, type Client } from '../clients/client.js';
import {
  bindingProof,
  endForReuse,
  invalidGrant,
  liveSession,
  rejectReuse,
  tokenResponse,
  validProof,
  type GrantParts,
} from './common.js';
import type { Reuse, TokenRequest, TokenResponse } from './common.js';
import type { Uses } from '../deps.js';
import { audienceOf, resourceFields } from '../resource-indicators.js';

export type CodeGrantParts = ClientAuthParts & GrantParts & Uses<'codes' | 'refreshTokens'>;

const codeField = z.object({ code: text() });
const fields = z.object({
  redirect_uri: text().optional(),
  code_verifier: text().optional(),
  ...resourceFields,
});

function checkRedirectUri(client: Client, code: Code, given: string | undefined): void {
  if (given === code.redirectUri || (given === undefined && !profileOf(client).exchangeNeedsRedirectUri)) return;
  throw invalidGrant(`redirect_uri is ${given ? 'not that of the authorization request' : 'missing'}.`);
}

const matchesChallenge = (verifier: unknown, challenge: string): boolean =>
  typeof verifier === 'string' && /^[\w.~-]{43,128}$/.test(verifier) && digest(verifier) === challenge;

function checkVerifier({ codeChallenge }: Code, verifier: string | undefined): void {
  if (codeChallenge === undefined) {
    // RFC 9700 §4.8.2: otherwise, stripping the challenge from a request would turn PKCE off unnoticed.
    if (verifier !== undefined) throw invalidGrant('The authorization request had no code_challenge.');
  } else if (verifier === undefined) {
    throw invalidGrant('code_verifier is missing.');
  } else if (!matchesChallenge(verifier, codeChallenge)) {
    throw invalidGrant('code_verifier does not match the code_challenge, or is not 43 to 128 unreserved characters.');
  }
}

/** RFC 9396 §6 lets a client name the details again. An approval is one whole, so it cannot be narrowed. */
function checkDetails({ approval }: Code, asked: unknown): void {
  if (asked === undefined || sameJson(readApprovals(asked), approval)) return;
  throw invalidDetails('authorization_details is not what the user approved.');
}

/** RFC 6749 §4.1.2. Whoever lacks the code's PKCE verifier or DPoP key could never have used it, and ends nothing. */
async function detectReuse(
  parts: CodeGrantParts,
  client: Client,
  request: TokenRequest,
  code: Code | undefined,
): Promise<Reuse | undefined> {
  if (code?.clientId !== client.client_id || !code.spent) return undefined;
  const { codeChallenge, dpopJkt } = code;
  if (codeChallenge !== undefined && !matchesChallenge(request.form.code_verifier, codeChallenge)) return undefined;
  const proof = dpopJkt === undefined ? undefined : validProof(parts, request);
  if (proof?.thumbprint !== dpopJkt) return undefined;
  const session = await parts.sessions.find(code.sid);
  return session && { session, proof };
}

/** RFC 6749 §4.1.3. */
export async function codeGrant(parts: CodeGrantParts, request: TokenRequest): Promise<TokenResponse> {
  const { req, form, path } = request;
  const findCode = (): Promise<Code | undefined> => parts.codes.find(parseParameters(codeField, form).code);
  const client = await authenticateClient(parts, req, form, path, {
    endsSession: async (sender) => (await detectReuse(parts, sender, request, await findCode())) !== undefined,
  });
  assertMayUseCode(client);
  const code = await findCode();
  const reuse = await detectReuse(parts, client, request, code);
  if (reuse) throw await rejectReuse(parts, req, reuse, 'code');

  const given = parseParameters(fields, form);
  if (code?.clientId !== client.client_id) throw invalidGrant("The code is unknown, expired or another client's.");
  checkRedirectUri(client, code, given.redirect_uri);
  checkVerifier(code, given.code_verifier);
  checkDetails(code, form.authorization_details);
  const proof = bindingProof(parts, client, request);
  const jkt = proof?.thumbprint;
  if (code.dpopJkt !== undefined && code.dpopJkt !== jkt) throw invalidGrant('The code is bound to another DPoP key.');
  const audience = audienceOf(client, given, code.resources);

  const live = await liveSession(parts, code.sid);
  await proof?.spend(live.session);
  if (!(await code.spend(req))) throw await endForReuse(parts, req, live.session, 'code');

  const { scope, resources, nonce, approval } = code;
  const response = tokenResponse(parts, client, { ...live, scope, audience, jkt, nonce, approval });
  if (!mayRefresh(client)) return response;
  const grant = { scope, resources, jkt: isPublic(client) ? jkt : undefined };
  return { ...response, refresh_token: await parts.refreshTokens.issue(live.session, grant) };
}
