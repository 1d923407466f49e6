import { z } from 'zod';
import { OAuthError } from '../../http/oauth-error.js';
import { validateRequestParameters, stringParameterSchema } from '../../http/parameters.js';
import { hasRefreshTokenFormat, type RefreshToken } from '../../tokens/refresh-tokens.js';
import { authenticateClient } from '../clients/client-auth.js';
import { isPublicClient, isRefreshGrantAllowed, getCompatibilityProfile, type Client } from '../clients/client.js';
import {
  verifyDpopProofPerClientPolicy,
  endSessionOnTokenReuse,
  invalidGrantError,
  requireValidSession,
  assertNoAuthorizationDetails,
  consumeProofAndEndReusedSession,
  issueTokenResponse,
  tryVerifyDpopProof,
} from './common.js';
import type { DetectedTokenReuse, TokenRequest, TokenEndpointResponse } from './common.js';
import { resolveTokenAudience, resourceParameterSchemas } from '../resource-indicators.js';
import { filterAllowedScopes } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

const refreshTokenParameterSchema = z.object({ refresh_token: stringParameterSchema() });
const refreshGrantSchema = z.object({ scope: stringParameterSchema().optional(), ...resourceParameterSchemas });

function narrowScope(client: Client, requested: string | undefined, granted: string[]): string[] {
  if (requested === undefined) return granted;
  // Ignore unknown scopes, because clients repeat their original `scope` on refresh, including values that were ignored
  // at login.
  const names = filterAllowedScopes(client, requested);
  if (names.length === 0 || !names.every((name) => granted.includes(name))) {
    throw new OAuthError('invalid_scope', `The scope must be within the one granted: ${granted.join(' ')}.`);
  }
  return granted.filter((name) => names.includes(name));
}

function getRefreshReuseGraceSeconds({ config }: ProviderDeps, client: Client, { jkt }: RefreshToken): number {
  if (client.refreshGraceSeconds !== undefined) return client.refreshGraceSeconds;
  if (!isPublicClient(client)) return config.session[getCompatibilityProfile(client).refreshGraceSetting];
  // A public client's refresh token that is not DPoP-bound gets no grace period, because reuse detection is its only
  // protection against theft (RFC 9700 §4.14.2).
  return jkt === undefined ? 0 : config.session.refreshGraceSeconds;
}

/**
 * Detects reuse of a rotated refresh token (RFC 9700 §4.14.2). If the token family was DPoP-bound from the start (RFC
 * 9449 §5), reuse counts only with a proof of that key, because a stolen copy was never usable without the key.
 */
async function detectRefreshTokenReuse(
  deps: ProviderDeps,
  client: Client,
  request: TokenRequest,
  token: RefreshToken | undefined,
): Promise<DetectedTokenReuse | undefined> {
  if (token?.clientId !== client.client_id || token.isCurrent) return undefined;
  const proof = isPublicClient(client) || token.jkt !== undefined ? tryVerifyDpopProof(deps, request) : undefined;
  const sameKey = proof?.thumbprint === token.jkt;
  const needsKey = token.jkt !== undefined && !token.boundLater;
  // The grace period is for a client that retries its request, so it applies only if the DPoP key is the same.
  if (sameKey ? token.inGrace : needsKey) return undefined;
  const session = await deps.sessions.find(token.sid);
  return session && { session, proof: needsKey ? proof : undefined };
}

/** The refresh token grant (RFC 6749 §6), with refresh token rotation. */
export async function handleRefreshGrant(deps: ProviderDeps, request: TokenRequest): Promise<TokenEndpointResponse> {
  const { req, form, path } = request;
  const readRefreshToken = (): string => validateRequestParameters(refreshTokenParameterSchema, form).refresh_token;
  const client = await authenticateClient(deps, req, form, path, {
    endsSession: async (sender) =>
      (await detectRefreshTokenReuse(deps, sender, request, await deps.refreshTokens.find(readRefreshToken()))) !==
      undefined,
  });
  if (!isRefreshGrantAllowed(client)) {
    throw new OAuthError('unauthorized_client', 'This client is not registered for the refresh_token grant.');
  }
  const token = await deps.refreshTokens.find(readRefreshToken());
  const reuse = await detectRefreshTokenReuse(deps, client, request, token);
  if (reuse) throw await consumeProofAndEndReusedSession(deps, req, reuse, 'refresh token');

  assertNoAuthorizationDetails(form);
  const parameters = validateRequestParameters(refreshGrantSchema, form);
  if (!token && hasRefreshTokenFormat(readRefreshToken())) {
    throw invalidGrantError('The refresh token is unknown or expired, or its session has ended.', 'session_ended');
  }
  if (token?.clientId !== client.client_id) {
    throw invalidGrantError("The refresh token is unknown, expired or another client's.");
  }
  const proof = verifyDpopProofPerClientPolicy(deps, client, request);
  const jkt = proof?.thumbprint;
  if (token.jkt !== undefined && token.jkt !== jkt) {
    throw invalidGrantError('The refresh token is bound to another DPoP key.');
  }
  const scope = narrowScope(client, parameters.scope, token.scope);
  const audience = resolveTokenAudience(client, parameters, token.resources);

  // The refresh token is rotated last, so that it stays usable if an earlier step fails temporarily.
  const validSession = await requireValidSession(deps, token.sid);
  await proof?.consume(validSession.session);
  const next = await token.rotate(
    getRefreshReuseGraceSeconds(deps, client, token),
    isPublicClient(client) ? jkt : token.jkt,
  );
  if (next === undefined) throw await endSessionOnTokenReuse(deps, req, validSession.session, 'refresh token');
  return { ...issueTokenResponse(deps, client, { ...validSession, scope, audience, jkt }), refresh_token: next };
}
