// Single sign-on: a session for one client of a `signOnGroup`, from the browser's wallet login at another.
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

/** Whether a login is recent enough for the request, and of the user and company that its hint names. */
export function satisfiesMaxAgeAndHint(
  { login, maxAgeSeconds, hintedOrganization }: AuthorizationRequest,
  by: AuthenticationResult,
  now: number,
): boolean {
  // A login that another replica dated in the future is of unknown age.
  const ageMs = isAhead(by.verifiedAt, now) ? Infinity : Math.max(0, now - by.verifiedAt);
  return (
    (maxAgeSeconds === undefined || ageMs < maxAgeSeconds * 1000) &&
    // After the operator changes `subject`, the app must not be handed a `sub` of the other kind.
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

/** The profile of the sign-on's wallet, as this client has it, if the client would have offered it. */
function findOfferedWalletProfile(
  { presentationRequests }: SsoDeps,
  login: LoginRequest,
  { profile }: SsoSession,
): WalletProfile | undefined {
  const name = login.profiles.find((each) => each === profile);
  return name && presentationRequests.getClientWalletProfiles(login.authorization.clientId)[name];
}

/** The source's mandate under this client's terms. The credential is verified anew, since a session keeps only its own client's view of it. */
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
  // A logout or an operator may have ended the source meanwhile, and could not yet see this session.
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
 * The client's session from the browser's latest wallet login in its group, begun now if there is none yet. Undefined
 * where that login does not meet the client's terms. Rejects with `MandateUnchecked` where nobody can tell, and with
 * `ShareFull`.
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
  // The client at which the user logged in may since have been taken out of the group.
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
