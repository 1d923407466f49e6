import { z } from 'zod';
import { isSameJson } from '../../approval/canonical-json.js';
import { invalidAuthorizationDetailsError, parseAuthorizationDetails } from '../../approval/details.js';
import { sha256Base64url } from '../../common/secrets.js';
import { validateRequestParameters, stringParameterSchema } from '../../http/parameters.js';
import type { AuthorizationCode } from '../../tokens/authorization-codes.js';
import { authenticateClient } from '../clients/client-auth.js';
import {
  assertCodeGrantAllowed,
  isPublicClient,
  isRefreshGrantAllowed,
  getCompatibilityProfile,
  type Client,
} from '../clients/client.js';
import {
  verifyDpopProofPerClientPolicy,
  endSessionOnTokenReuse,
  invalidGrantError,
  requireValidSession,
  consumeProofAndEndReusedSession,
  issueTokenResponse,
  tryVerifyDpopProof,
} from './common.js';
import type { DetectedTokenReuse, TokenRequest, TokenEndpointResponse } from './common.js';
import { resolveTokenAudience, resourceParameterSchemas } from '../resource-indicators.js';
import type { ProviderDeps } from '../deps.js';

const codeParameterSchema = z.object({ code: stringParameterSchema() });
const codeGrantSchema = z.object({
  redirect_uri: stringParameterSchema().optional(),
  code_verifier: stringParameterSchema().optional(),
  ...resourceParameterSchemas,
});

function assertRedirectUriMatchesCode(client: Client, code: AuthorizationCode, parameters: string | undefined): void {
  if (
    parameters === code.redirectUri ||
    (parameters === undefined && !getCompatibilityProfile(client).codeExchangeNeedsRedirectUri)
  ) {
    return;
  }
  throw invalidGrantError(`redirect_uri is ${parameters ? 'not that of the authorization request' : 'missing'}.`);
}

const matchesPkceChallenge = (verifier: unknown, challenge: string): boolean =>
  typeof verifier === 'string' && /^[\w.~-]{43,128}$/.test(verifier) && sha256Base64url(verifier) === challenge;

function verifyPkce({ codeChallenge }: AuthorizationCode, verifier: string | undefined): void {
  if (codeChallenge === undefined) {
    // RFC 9700 §4.8.2: otherwise, stripping the challenge from a request would turn PKCE off unnoticed.
    if (verifier !== undefined) throw invalidGrantError('The authorization request had no code_challenge.');
  } else if (verifier === undefined) {
    throw invalidGrantError('code_verifier is missing.');
  } else if (!matchesPkceChallenge(verifier, codeChallenge)) {
    throw invalidGrantError(
      'code_verifier does not match the code_challenge, or is not 43 to 128 unreserved characters.',
    );
  }
}

/**
 * RFC 9396 §6 lets a token request repeat `authorization_details`. An approval cannot be narrowed, so the details must
 * be identical.
 */
function assertDetailsMatchApproval({ approval }: AuthorizationCode, requested: unknown): void {
  if (requested === undefined || isSameJson(parseAuthorizationDetails(requested), approval)) return;
  throw invalidAuthorizationDetailsError('authorization_details is not what the user approved.');
}

/**
 * Detects reuse of an authorization code (RFC 6749 §4.1.2). A caller without the code's PKCE verifier or DPoP key could
 * never have redeemed the code, so such a request does not end the session.
 */
async function detectAuthorizationCodeReuse(
  deps: ProviderDeps,
  client: Client,
  request: TokenRequest,
  code: AuthorizationCode | undefined,
): Promise<DetectedTokenReuse | undefined> {
  if (code?.clientId !== client.client_id || !code.spent) return undefined;
  const { codeChallenge, dpopJkt } = code;
  if (codeChallenge !== undefined && !matchesPkceChallenge(request.form.code_verifier, codeChallenge)) return undefined;
  const proof = dpopJkt === undefined ? undefined : tryVerifyDpopProof(deps, request);
  if (proof?.thumbprint !== dpopJkt) return undefined;
  const session = await deps.sessions.find(code.sid);
  return session && { session, proof };
}

/** The authorization code grant (RFC 6749 §4.1.3). */
export async function handleCodeGrant(deps: ProviderDeps, request: TokenRequest): Promise<TokenEndpointResponse> {
  const { req, form, path } = request;
  const findCode = (): Promise<AuthorizationCode | undefined> =>
    deps.codes.find(validateRequestParameters(codeParameterSchema, form).code);
  const client = await authenticateClient(deps, req, form, path, {
    endsSession: async (sender) =>
      (await detectAuthorizationCodeReuse(deps, sender, request, await findCode())) !== undefined,
  });
  assertCodeGrantAllowed(client);
  const code = await findCode();
  const reuse = await detectAuthorizationCodeReuse(deps, client, request, code);
  if (reuse) throw await consumeProofAndEndReusedSession(deps, req, reuse, 'code');

  const parameters = validateRequestParameters(codeGrantSchema, form);
  if (code?.clientId !== client.client_id) throw invalidGrantError("The code is unknown, expired or another client's.");
  assertRedirectUriMatchesCode(client, code, parameters.redirect_uri);
  verifyPkce(code, parameters.code_verifier);
  assertDetailsMatchApproval(code, form.authorization_details);
  const proof = verifyDpopProofPerClientPolicy(deps, client, request);
  const jkt = proof?.thumbprint;
  if (code.dpopJkt !== undefined && code.dpopJkt !== jkt) {
    throw invalidGrantError('The code is bound to another DPoP key.');
  }
  const audience = resolveTokenAudience(client, parameters, code.resources);

  const validSession = await requireValidSession(deps, code.sid);
  await proof?.consume(validSession.session);
  if (!(await code.consume(req))) throw await endSessionOnTokenReuse(deps, req, validSession.session, 'code');

  const { scope, resources, nonce, approval } = code;
  const response = issueTokenResponse(deps, client, { ...validSession, scope, audience, jkt, nonce, approval });
  if (!isRefreshGrantAllowed(client)) return response;
  const grant = { scope, resources, jkt: isPublicClient(client) ? jkt : undefined };
  return { ...response, refresh_token: await deps.refreshTokens.issue(validSession.session, grant) };
}
