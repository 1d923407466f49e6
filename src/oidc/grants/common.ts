// Types and helpers shared by the token endpoint's grant handlers.
import type { IncomingMessage } from 'node:http';
import { invalidAuthorizationDetailsError, type Approval } from '../../approval/details.js';
import { OAuthError, createUnavailableError } from '../../http/oauth-error.js';
import type { RequestParameters } from '../../http/parameters.js';
import { RejectedByThisReplica, TokenRejected } from '../../session/caller.js';
import { DpopRejected, type DpopProof } from '../../tokens/dpop.js';
import type { Session } from '../../session/record.js';
import { FORCED_WRITE_OPTIONS } from '../../store/store.js';
import { getVerifiedEmailPolicy, getCompatibilityProfile, type Client } from '../clients/client.js';
import { endSession } from '../sso/end-session.js';
import { withImpliedScopes } from '../scope.js';
import type { ProviderDeps } from '../deps.js';

export interface TokenRequest {
  req: IncomingMessage;
  form: RequestParameters;
  /** The path of the token endpoint that received the request. */
  path: string;
}

export interface TokenEndpointResponse {
  access_token: string;
  token_type: 'Bearer' | 'DPoP';
  expires_in: number;
  scope: string;
  id_token?: string;
  refresh_token?: string;
  authorization_details?: Approval[];
}

export interface TokenIssuanceParams {
  session: Session;
  participant: boolean | undefined;
  scope: string[];
  audience: string[];
  jkt: string | undefined;
  nonce?: string;
  /**
   * The approved `authorization_details`. Set only when an approval's authorization code is redeemed, never on refresh.
   */
  approval?: Approval[];
}

export const invalidGrantError = (description: string, reason?: string): OAuthError =>
  new OAuthError('invalid_grant', description, { reason });

export const getAccessTokenLifetimeSeconds = (deps: ProviderDeps, client: Client): number =>
  client.accessTokenSeconds ??
  getCompatibilityProfile(client).accessTokenSeconds ??
  deps.config.session.accessTokenSeconds;

export function assertNoAuthorizationDetails(form: RequestParameters): void {
  if (form.authorization_details === undefined) return;
  throw invalidAuthorizationDetailsError("Only an approval's own code gives tokens with authorization_details.");
}

function throwInvalidDpopProof(error: unknown): never {
  throw error instanceof DpopRejected ? new OAuthError('invalid_dpop_proof', error.message) : error;
}

/**
 * Verifies a POST request's DPoP proof, if present. The caller consumes the proof later, once it knows whose quota the
 * replay record counts against.
 */
export function verifyDpopProofIfPresent(
  { dpop, issuerUrl }: ProviderDeps,
  req: IncomingMessage,
  path: string,
): DpopProof | undefined {
  if (req.headers.dpop === undefined) return undefined;
  try {
    const proof = dpop.verify(String(req.headers.dpop), { method: 'POST', url: issuerUrl.url(path) });
    return {
      thumbprint: proof.thumbprint,
      consume: (quotaOwner, options) => proof.consume(quotaOwner, { ...options, req }).catch(throwInvalidDpopProof),
    };
  } catch (error) {
    return throwInvalidDpopProof(error);
  }
}

/** Verifies a token request's DPoP proof (RFC 9449 §5). Throws if the client must use DPoP and sent no proof. */
export function verifyDpopProofPerClientPolicy(
  deps: ProviderDeps,
  client: Client,
  { req, path }: TokenRequest,
): DpopProof | undefined {
  const proof = verifyDpopProofIfPresent(deps, req, path);
  if (!proof && client.dpop_bound_access_tokens) {
    throw new OAuthError('invalid_dpop_proof', 'This client must send a DPoP proof.');
  }
  return proof;
}

/** Returns the request's DPoP proof, or undefined if the proof is missing or invalid. */
export function tryVerifyDpopProof(deps: ProviderDeps, { req, path }: TokenRequest): DpopProof | undefined {
  try {
    return verifyDpopProofIfPresent(deps, req, path);
  } catch (error) {
    if (error instanceof OAuthError) return undefined;
    throw error;
  }
}

/** A detected second use of an authorization code or refresh token. */
export interface DetectedTokenReuse {
  session: Session;
  /**
   * For a DPoP-bound code or token: the request's proof, which must pass the replay check before the session is ended.
   */
  proof?: DpopProof;
}

/**
 * Ends the session of a reused code or refresh token, even if the store is full or the request is otherwise invalid,
 * and returns the error to send.
 */
export async function consumeProofAndEndReusedSession(
  deps: ProviderDeps,
  req: IncomingMessage,
  { session, proof }: DetectedTokenReuse,
  label: string,
): Promise<OAuthError> {
  await proof?.consume(session, { ...FORCED_WRITE_OPTIONS, enforce: false });
  return endSessionOnTokenReuse(deps, req, session, label);
}

/**
 * Returns the session of a code or refresh token, after checking that the session is live and its credential is still
 * valid.
 */
export async function requireValidSession(
  deps: ProviderDeps,
  sid: string,
): Promise<Pick<TokenIssuanceParams, 'session' | 'participant'>> {
  try {
    const session = await deps.sessions.read(sid);
    return { session, participant: (await deps.sessionStatusCache.getForSession(session)).participant };
  } catch (error) {
    // If only this replica rejects the session, send a 503. After `invalid_grant`, the client would discard a refresh
    // token that other replicas still accept.
    if (error instanceof RejectedByThisReplica) throw createUnavailableError(error);
    throw error instanceof TokenRejected ? invalidGrantError(error.message, error.reason) : error;
  }
}

/**
 * Ends the session when a code or refresh token is used twice: one of the two callers stole it, and the gateway cannot
 * tell which (RFC 9700 §4.14.2).
 */
export async function endSessionOnTokenReuse(
  deps: ProviderDeps,
  req: IncomingMessage,
  session: Session,
  label: string,
): Promise<OAuthError> {
  await endSession(deps, req, session, 'reuse');
  return invalidGrantError(`The ${label} has been used before, so its session has been ended.`);
}

export function issueTokenResponse(
  deps: ProviderDeps,
  client: Client,
  granted: TokenIssuanceParams,
): TokenEndpointResponse {
  const { session, scope, jkt, nonce, approval } = granted;
  const lifetimeSeconds = getAccessTokenLifetimeSeconds(deps, client);
  const { token, expiresIn } = deps.tokens.issueAccessToken(session, {
    ...granted,
    lifetimeSeconds,
    alg: client.access_token_signed_response_alg,
  });
  deps.warnIfTokenLarge(client.client_id, token);
  const identity = {
    scope: withImpliedScopes(client, scope),
    emailTrust: getVerifiedEmailPolicy(client, deps.config.trust),
    alg: client.id_token_signed_response_alg,
    nonce,
    approval,
  };
  return {
    access_token: token,
    token_type: jkt === undefined ? 'Bearer' : 'DPoP',
    expires_in: expiresIn,
    scope: scope.join(' '),
    authorization_details: approval,
    id_token: scope.includes('openid')
      ? deps.tokens.issueIdToken(session, { ...identity, accessToken: token, lifetimeSeconds })
      : undefined,
  };
}
