// Single sign-on: creates a session for one client of a `signOnGroup` from the browser's wallet login at another
// client.
import type { IncomingMessage } from 'node:http';
import { isInFutureBeyondReplicaSkew } from '../../common/clock.js';
import { undefinedIfRefused } from '../../common/refusal.js';
import type { LoginRequest } from '../../login/record.js';
import { isSameOrganization } from '../../mandate/taxonomy.js';
import type { WalletProfile } from '../../presentation/wallet-profiles.js';
import { enforcePolicyAndBuildAuthResult } from '../../session/client-policy.js';
import { auditLogin } from '../../session/audit.js';
import { MandateStatusUnavailable } from '../../session/caller.js';
import { getSubClaim, type AuthenticationResult, type Session } from '../../session/record.js';
import type { ClientSessionRef, SsoSession } from '../../session/sso-session-store.js';
import type { AuthorizationRequest } from '../endpoints/authorization-request.js';
import type { ProviderDeps } from '../deps.js';

/**
 * Returns whether an existing login satisfies the request's `max_age`, and matches the user and organization in its
 * `id_token_hint`.
 */
export function satisfiesMaxAgeAndIdTokenHint(
  { login, maxAgeSeconds, hintedOrganization }: AuthorizationRequest,
  existing: AuthenticationResult,
  now: number,
): boolean {
  // A login time in the future, from a replica whose clock is ahead, is treated as too old for any `max_age`.
  const ageMs = isInFutureBeyondReplicaSkew(existing.verifiedAt, now)
    ? Infinity
    : Math.max(0, now - existing.verifiedAt);
  return (
    (maxAgeSeconds === undefined || ageMs < maxAgeSeconds * 1000) &&
    // If the operator has changed the client's `subject` setting, a session with the old kind of `sub` must not be
    // reused.
    (existing.member !== undefined) === (login.terms.subject === 'member') &&
    (login.expectedSubject ?? getSubClaim(existing)) === getSubClaim(existing) &&
    isSameOrganization(hintedOrganization ?? existing.organization.id, existing.organization.id)
  );
}

export const coversRequestedScope = ({ scope }: Session, { authorization }: LoginRequest): boolean =>
  authorization.scope.every((name) => scope.includes(name));

async function findLatestLiveSession(
  { sessions }: ProviderDeps,
  clientSessions: ClientSessionRef[],
): Promise<Session | undefined> {
  for (const { sid } of clientSessions.toReversed()) {
    const session = await sessions.find(sid);
    if (session) return session;
  }
  return undefined;
}

/**
 * Returns the wallet profile that started the SSO session, with this client's overrides, or undefined if this client
 * does not offer that profile.
 */
function findOriginalWalletProfileForClient(
  { presentationRequests }: ProviderDeps,
  login: LoginRequest,
  { profile }: SsoSession,
): WalletProfile | undefined {
  const name = login.profiles.find((candidate) => candidate === profile);
  return name && presentationRequests.getAllProfilesWithClientOverrides(login.authorization.clientId)[name];
}

/**
 * Verifies an existing session's credential again and applies another client's policy to it. A session's stored claims
 * cannot be copied, because they are filtered for its own client.
 */
async function reverifyCredentialForClient(
  { presentations, now }: ProviderDeps,
  { terms: clientPolicy, crossDevice }: LoginRequest,
  { credential, method, verifiedAt }: Session,
  { formats }: WalletProfile,
): Promise<AuthenticationResult | undefined> {
  if (method === 'cross_device' && !crossDevice) return undefined;
  const startedAt = now();
  const verdict = await presentations.verifier.verify(credential);
  if (!verdict.valid) {
    if (verdict.transient) throw new MandateStatusUnavailable(verdict.reason, verdict.message);
    return undefined;
  }
  if (!formats.includes(verdict.mandate.format)) return undefined;
  return undefinedIfRefused(() => ({
    ...enforcePolicyAndBuildAuthResult({ verdict, credential }, clientPolicy, method, startedAt),
    verifiedAt,
  }));
}

async function createSessionViaSso(
  deps: ProviderDeps,
  req: IncomingMessage,
  { authorization: { clientId, scope }, terms: clientPolicy }: LoginRequest,
  {
    ssoSession,
    sourceSession,
    authentication,
  }: { ssoSession: SsoSession; sourceSession: Session; authentication: AuthenticationResult },
): Promise<Session | undefined> {
  const { sessions, ssoSessions, config } = deps;
  const sessionFields = {
    ...authentication,
    clientId,
    scope,
    needsParticipant: clientPolicy.requires.participant,
    signOn: ssoSession.id,
  };
  const session = await sessions.create(sessionFields, config.session.lifetimeSeconds, {
    notAfter: sourceSession.expiresAt,
  });
  // Check that the original session still exists: a concurrent logout or operator command could have ended it without
  // seeing the new session.
  if (
    !(await ssoSessions.addClientSession(ssoSession.id, { sid: session.id, clientId }, sourceSession)) ||
    !(await sessions.find(sourceSession.id))
  ) {
    await sessions.discardWithoutLogout(session.id);
    return undefined;
  }
  auditLogin(deps.telemetry, session, deps.getRequestId(req), { signedOnFrom: sourceSession.id });
  return session;
}

/**
 * Returns the client's session within the browser's SSO session, creating one if needed. Returns undefined if the SSO
 * login does not meet the client's policy. Rejects with `MandateStatusUnavailable` if the credential's status is
 * unknown, and with `QuotaExceeded`.
 */
export async function getOrCreateSessionViaSso(
  deps: ProviderDeps,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<Session | undefined> {
  const { login } = request;
  const { signOnGroup: group, authorization } = login;
  const ssoSession =
    group === undefined ? undefined : await deps.ssoSessions.findBySecret(deps.cookies.getSsoSecret(req, group));
  if (!ssoSession?.open || ssoSession.group !== group) return undefined;
  // The client at which the user originally logged in may since have been removed from the SSO group.
  if (deps.registry.find(ssoSession.sessions[0]?.clientId ?? '')?.signOnGroup !== group) return undefined;
  const profile = findOriginalWalletProfileForClient(deps, login, ssoSession);
  if (!profile) return undefined;

  const clientSession = await findLatestLiveSession(
    deps,
    ssoSession.sessions.filter(({ clientId }) => clientId === authorization.clientId),
  );
  if (clientSession && coversRequestedScope(clientSession, login)) {
    return satisfiesMaxAgeAndIdTokenHint(request, clientSession, deps.now()) ? clientSession : undefined;
  }

  const sourceSession = clientSession ?? (await findLatestLiveSession(deps, ssoSession.sessions));
  const authentication = sourceSession && (await reverifyCredentialForClient(deps, login, sourceSession, profile));
  if (!authentication || !satisfiesMaxAgeAndIdTokenHint(request, authentication, deps.now())) return undefined;
  return createSessionViaSso(deps, req, login, { ssoSession, sourceSession, authentication });
}
