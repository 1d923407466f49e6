// What the token endpoint's grants share.
import type { IncomingMessage } from 'node:http';
import { invalidDetailsError, type Approval } from '../../approval/details.js';
import { OAuthError, createUnavailableError } from '../../http/oauth-error.js';
import type { RequestParameters } from '../../http/parameters.js';
import { RejectedByThisReplica, TokenRejected } from '../../session/caller.js';
import { DpopRejected, type DpopProof } from '../../tokens/dpop.js';
import type { Session } from '../../session/record.js';
import { FORCED } from '../../store/store.js';
import { getVerifiedEmailPolicy, getClientProfile, type Client } from '../clients/client.js';
import { endSession, type EndSessionDeps } from '../sso/end-session.js';
import type { PickDeps } from '../deps.js';
import { withImpliedScopes } from '../scope.js';

export type GrantDeps = EndSessionDeps &
  PickDeps<
    'dpop' | 'issuerUrl' | 'sessionStatusCache' | 'tokens' | 'warnIfTokenLarge',
    'accessTokenSeconds' | 'emailTrust'
  >;

export interface TokenRequest {
  req: IncomingMessage;
  form: RequestParameters;
  /** The endpoint that was called. */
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
  /** Only from the approval's own code. */
  approval?: Approval[];
}

export const invalidGrant = (description: string, reason?: string): OAuthError =>
  new OAuthError('invalid_grant', description, { reason });

export const getAccessTokenSeconds = (parts: GrantDeps, client: Client): number =>
  client.accessTokenSeconds ?? getClientProfile(client).accessTokenSeconds ?? parts.settings.accessTokenSeconds;

export function refuseDetails(form: RequestParameters): void {
  if (form.authorization_details === undefined) return;
  throw invalidDetailsError("Only an approval's own code gives tokens with authorization_details.");
}

function throwInvalidDpopProof(error: unknown): never {
  throw error instanceof DpopRejected ? new OAuthError('invalid_dpop_proof', error.message) : error;
}

/** A POST's DPoP proof, if it has one. The caller spends it once it knows who answers for the mark. */
export function readDpopProof(
  { dpop, issuerUrl }: PickDeps<'dpop' | 'issuerUrl'>,
  req: IncomingMessage,
  path: string,
): DpopProof | undefined {
  if (req.headers.dpop === undefined) return undefined;
  try {
    const proof = dpop.verify(String(req.headers.dpop), { method: 'POST', url: issuerUrl.url(path) });
    return {
      thumbprint: proof.thumbprint,
      consume: (payer, options) => proof.consume(payer, { ...options, req }).catch(throwInvalidDpopProof),
    };
  } catch (error) {
    return throwInvalidDpopProof(error);
  }
}

/** The proof of the key that the client wants its token bound to (RFC 9449 §5). */
export function readDpopProofForClient(
  parts: GrantDeps,
  client: Client,
  { req, path }: TokenRequest,
): DpopProof | undefined {
  const proof = readDpopProof(parts, req, path);
  if (!proof && client.dpop_bound_access_tokens) {
    throw new OAuthError('invalid_dpop_proof', 'This client must send a DPoP proof.');
  }
  return proof;
}

/** The request's DPoP proof, if it has a valid one. */
export function validProof(parts: GrantDeps, { req, path }: TokenRequest): DpopProof | undefined {
  try {
    return readDpopProof(parts, req, path);
  } catch (error) {
    if (error instanceof OAuthError) return undefined;
    throw error;
  }
}

/** A code or refresh token that comes a second time. */
export interface Reuse {
  session: Session;
  /** Where only a key's holder could have used it: the proof of that key, which must not be a copy itself. */
  proof?: DpopProof;
}

/** Ends the session whatever else is wrong with the request, even in a full store, and gives the error to answer with. */
export async function rejectReuse(
  parts: GrantDeps,
  req: IncomingMessage,
  { session, proof }: Reuse,
  what: string,
): Promise<OAuthError> {
  await proof?.consume(session, { ...FORCED, admitted: true });
  return endSessionOnTokenReuse(parts, req, session, what);
}

/** The session behind a grant, if it is live and its mandate holds. */
export async function requireValidSession(
  parts: GrantDeps,
  sid: string,
): Promise<Pick<TokenIssuanceParams, 'session' | 'participant'>> {
  try {
    const session = await parts.sessions.read(sid);
    return { session, participant: (await parts.sessionStatusCache.getForSession(session)).participant };
  } catch (error) {
    // After invalid_grant a client would throw its refresh token away, though other replicas still take it.
    if (error instanceof RejectedByThisReplica) throw createUnavailableError(error);
    throw error instanceof TokenRejected ? invalidGrant(error.message, error.reason) : error;
  }
}

/** One of the two who showed the same code or token is a thief, and there is no telling which (RFC 9700 §4.14.2). */
export async function endSessionOnTokenReuse(
  parts: GrantDeps,
  req: IncomingMessage,
  session: Session,
  what: string,
): Promise<OAuthError> {
  await endSession(parts, req, session, 'reuse');
  return invalidGrant(`The ${what} has been used before, so its session has been ended.`);
}

export function buildTokenResponse(
  parts: GrantDeps,
  client: Client,
  granted: TokenIssuanceParams,
): TokenEndpointResponse {
  const { session, scope, jkt, nonce, approval } = granted;
  const lifetimeSeconds = getAccessTokenSeconds(parts, client);
  const { token, expiresIn } = parts.tokens.issueAccessToken(session, {
    ...granted,
    lifetimeSeconds,
    alg: client.access_token_signed_response_alg,
  });
  parts.warnIfTokenLarge(client.client_id, token);
  const identity = {
    scope: withImpliedScopes(client, scope),
    emailTrust: getVerifiedEmailPolicy(client, parts.settings.emailTrust),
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
      ? parts.tokens.issueIdToken(session, { ...identity, accessToken: token, lifetimeSeconds })
      : undefined,
  };
}
