// Single sign-on: creates a session for one client of a `signOnGroup` from the browser's wallet login at another
// client.
import type { IncomingMessage } from 'node:http';
import { isAhead } from '../../common/clock.js';
import { undefinedIfRefused } from '../../common/refusal.js';
import type { LoginRequest } from '../../login/record.js';
import { isSameOrganization } from '../../mandate/taxonomy.js';
import type { WalletProfile } from '../../presentation/wallet-profiles.js';
import { enforceClientPolicy } from '../../session/client-policy.js';
import { auditLogin } from '../../session/audit.js';
import { MandateStatusUnavailable } from '../../session/caller.js';
import { getSubject, type AuthenticationResult, type Session } from '../../session/record.js';
import type { ClientSessionRef, SsoSession } from '../../session/sso-session-store.js';
import type { AuthorizationRequest } from '../endpoints/authorization-request.js';
import type { PickDeps } from '../deps.js';

export type SsoDeps = PickDeps<
  | 'cookies'
  | 'ssoSessions'
  | 'registry'
  | 'presentationRequests'
  | 'sessions'
  | 'presentations'
  | 'now'
  | 'telemetry'
  | 'getRequestId',
  'sessionSeconds'
>;

/**
 * Returns whether an existing login satisfies the request's `max_age`, and matches the user and organization in its
 * `id_token_hint`.
 */
export function satisfiesMaxAgeAndHint(
  { login, maxAgeSeconds, hintedOrganization }: AuthorizationRequest,
  by: AuthenticationResult,
  now: number,
): boolean {
  // A login time in the future, from a replica whose clock is ahead, is treated as too old for any `max_age`.
  const ageMs = isAhead(by.verifiedAt, now) ? Infinity : Math.max(0, now - by.verifiedAt);
  return (
    (maxAgeSeconds === undefined || ageMs < maxAgeSeconds * 1000) &&
    // If the operator has changed the client's `subject` setting, a session with the old kind of `sub` must not be
    // reused.
    (by.member !== undefined) === (login.terms.subject === 'member') &&
    (login.expectedSubject ?? getSubject(by)) === getSubject(by) &&
    isSameOrganization(hintedOrganization ?? by.organization.id, by.organization.id)
  );
}

export const coversRequestedScope = ({ scope }: Session, { authorization }: LoginRequest): boolean =>
  authorization.scope.every((name) => scope.includes(name));

async function findLatestLiveSession({ sessions }: SsoDeps, members: ClientSessionRef[]): Promise<Session | undefined> {
  for (const { sid } of members.toReversed()) {
    const session = await sessions.find(sid);
    if (session) return session;
  }
  return undefined;
}

/**
 * Returns the wallet profile that started the SSO session, with this client's overrides, or undefined if this client
 * does not offer that profile.
 */
function findOfferedWalletProfile(
  { presentationRequests }: SsoDeps,
  login: LoginRequest,
  { profile }: SsoSession,
): WalletProfile | undefined {
  const name = login.profiles.find((each) => each === profile);
  return name && presentationRequests.getClientWalletProfiles(login.authorization.clientId)[name];
}

/**
 * Verifies an existing session's credential again and applies another client's policy to it. A session's stored claims
 * cannot be copied, because they are filtered for its own client.
 */
async function reverifyForClient(
  { presentations, now }: SsoDeps,
  { terms, crossDevice }: LoginRequest,
  { credential, method, verifiedAt }: Session,
  { formats }: WalletProfile,
): Promise<AuthenticationResult | undefined> {
  if (method === 'cross_device' && !crossDevice) return undefined;
  const began = now();
  const verdict = await presentations.verifier.verify(credential);
  if (!verdict.valid) {
    if (verdict.transient) throw new MandateStatusUnavailable(verdict.reason, verdict.message);
    return undefined;
  }
  if (!formats.includes(verdict.mandate.format)) return undefined;
  return undefinedIfRefused(() => ({
    ...enforceClientPolicy({ verdict, credential }, terms, method, began),
    verifiedAt,
  }));
}

async function createSessionViaSso(
  parts: SsoDeps,
  req: IncomingMessage,
  { authorization: { clientId, scope }, terms }: LoginRequest,
  { signOn, source, admission }: { signOn: SsoSession; source: Session; admission: AuthenticationResult },
): Promise<Session | undefined> {
  const { sessions, ssoSessions, settings } = parts;
  const facts = { ...admission, clientId, scope, needsParticipant: terms.requires.participant, signOn: signOn.id };
  const session = await sessions.create(facts, settings.sessionSeconds, { notAfter: source.expiresAt });
  // Check that the original session still exists: a concurrent logout or operator command could have ended it without
  // seeing the new session.
  if (
    !(await ssoSessions.addClientSession(signOn.id, { sid: session.id, clientId }, source)) ||
    !(await sessions.find(source.id))
  ) {
    await sessions.discardWithoutLogout(session.id);
    return undefined;
  }
  auditLogin(parts.telemetry, session, parts.getRequestId(req), { signedOnFrom: source.id });
  return session;
}

/**
 * Returns the client's session within the browser's SSO session, creating one if needed. Returns undefined if the SSO
 * login does not meet the client's policy. Rejects with `MandateStatusUnavailable` if the credential's status is
 * unknown, and with `QuotaExceeded`.
 */
export async function getOrCreateSessionViaSso(
  parts: SsoDeps,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<Session | undefined> {
  const { login } = request;
  const { signOnGroup: group, authorization } = login;
  const signOn =
    group === undefined ? undefined : await parts.ssoSessions.findBySecret(parts.cookies.getSsoSecret(req, group));
  if (!signOn?.open || signOn.group !== group) return undefined;
  // The client at which the user originally logged in may since have been removed from the SSO group.
  if (parts.registry.find(signOn.sessions[0]?.clientId ?? '')?.signOnGroup !== group) return undefined;
  const profile = findOfferedWalletProfile(parts, login, signOn);
  if (!profile) return undefined;

  const own = await findLatestLiveSession(
    parts,
    signOn.sessions.filter(({ clientId }) => clientId === authorization.clientId),
  );
  if (own && coversRequestedScope(own, login))
    return satisfiesMaxAgeAndHint(request, own, parts.now()) ? own : undefined;

  const source = own ?? (await findLatestLiveSession(parts, signOn.sessions));
  const admission = source && (await reverifyForClient(parts, login, source, profile));
  if (!admission || !satisfiesMaxAgeAndHint(request, admission, parts.now())) return undefined;
  return createSessionViaSso(parts, req, login, { signOn, source, admission });
}
