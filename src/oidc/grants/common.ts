// What the token endpoint's grants share.
import type { IncomingMessage } from 'node:http';
import { invalidDetails, type Approval } from '../../approval/details.js';
import { OAuthError, unavailable } from '../../http/oauth-error.js';
import type { Parameters } from '../../http/parameters.js';
import { RefusedHere, TokenRejected } from '../../session/caller.js';
import { DpopRejected, type Proof } from '../../tokens/dpop.js';
import type { Session } from '../../session/record.js';
import { FORCED } from '../../store/store.js';
import { emailTrustOf, profileOf, type Client } from '../clients/client.js';
import { endSession, type EndSessionParts } from '../sso/end-session.js';
import type { Uses } from '../deps.js';
import { releasedScopes } from '../scope.js';

export type GrantParts = EndSessionParts &
  Uses<'dpop' | 'site' | 'rechecks' | 'tokens' | 'noteTokenSize', 'accessTokenSeconds' | 'emailTrust'>;

export interface TokenRequest {
  req: IncomingMessage;
  form: Parameters;
  /** The endpoint that was called. */
  path: string;
}

export interface TokenResponse {
  access_token: string;
  token_type: 'Bearer' | 'DPoP';
  expires_in: number;
  scope: string;
  id_token?: string;
  refresh_token?: string;
  authorization_details?: Approval[];
}

export interface Granted {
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

export const accessTokenSeconds = (parts: GrantParts, client: Client): number =>
  client.accessTokenSeconds ?? profileOf(client).accessTokenSeconds ?? parts.settings.accessTokenSeconds;

export function refuseDetails(form: Parameters): void {
  if (form.authorization_details === undefined) return;
  throw invalidDetails("Only an approval's own code gives tokens with authorization_details.");
}

function invalidProof(error: unknown): never {
  throw error instanceof DpopRejected ? new OAuthError('invalid_dpop_proof', error.message) : error;
}

/** A POST's DPoP proof, if it has one. The caller spends it once it knows who answers for the mark. */
export function proofOf({ dpop, site }: Uses<'dpop' | 'site'>, req: IncomingMessage, path: string): Proof | undefined {
  if (req.headers.dpop === undefined) return undefined;
  try {
    const proof = dpop.read(String(req.headers.dpop), { method: 'POST', url: site.url(path) });
    return {
      thumbprint: proof.thumbprint,
      spend: (payer, options) => proof.spend(payer, { ...options, req }).catch(invalidProof),
    };
  } catch (error) {
    return invalidProof(error);
  }
}

/** The proof of the key that the client wants its token bound to (RFC 9449 §5). */
export function bindingProof(parts: GrantParts, client: Client, { req, path }: TokenRequest): Proof | undefined {
  const proof = proofOf(parts, req, path);
  if (!proof && client.dpop_bound_access_tokens) {
    throw new OAuthError('invalid_dpop_proof', 'This client must send a DPoP proof.');
  }
  return proof;
}

/** The request's DPoP proof, if it has a valid one. */
export function validProof(parts: GrantParts, { req, path }: TokenRequest): Proof | undefined {
  try {
    return proofOf(parts, req, path);
  } catch (error) {
    if (error instanceof OAuthError) return undefined;
    throw error;
  }
}

/** A code or refresh token that comes a second time. */
export interface Reuse {
  session: Session;
  /** Where only a key's holder could have used it: the proof of that key, which must not be a copy itself. */
  proof?: Proof;
}

/** Ends the session whatever else is wrong with the request, even in a full store, and gives the error to answer with. */
export async function rejectReuse(
  parts: GrantParts,
  req: IncomingMessage,
  { session, proof }: Reuse,
  what: string,
): Promise<OAuthError> {
  await proof?.spend(session, { ...FORCED, admitted: true });
  return endForReuse(parts, req, session, what);
}

/** The session behind a grant, if it is live and its mandate holds. */
export async function liveSession(parts: GrantParts, sid: string): Promise<Pick<Granted, 'session' | 'participant'>> {
  try {
    const session = await parts.sessions.read(sid);
    return { session, participant: (await parts.rechecks.of(session)).participant };
  } catch (error) {
    // After invalid_grant a client would throw its refresh token away, though other replicas still take it.
    if (error instanceof RefusedHere) throw unavailable(error);
    throw error instanceof TokenRejected ? invalidGrant(error.message, error.reason) : error;
  }
}

/** One of the two who showed the same code or token is a thief, and there is no telling which (RFC 9700 §4.14.2). */
export async function endForReuse(
  parts: GrantParts,
  req: IncomingMessage,
  session: Session,
  what: string,
): Promise<OAuthError> {
  await endSession(parts, req, session, 'reuse');
  return invalidGrant(`The ${what} has been used before, so its session has been ended.`);
}

export function tokenResponse(parts: GrantParts, client: Client, granted: Granted): TokenResponse {
  const { session, scope, jkt, nonce, approval } = granted;
  const lifetimeSeconds = accessTokenSeconds(parts, client);
  const { token, expiresIn } = parts.tokens.accessToken(session, {
    ...granted,
    lifetimeSeconds,
    alg: client.access_token_signed_response_alg,
  });
  parts.noteTokenSize(client.client_id, token);
  const identity = {
    scope: releasedScopes(client, scope),
    emailTrust: emailTrustOf(client, parts.settings.emailTrust),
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
      ? parts.tokens.idToken(session, { ...identity, accessToken: token, lifetimeSeconds })
      : undefined,
  };
}
