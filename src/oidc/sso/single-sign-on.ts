// Single sign-on: a session for one client of a `signOnGroup`, from the browser's wallet login at another.
import type { IncomingMessage } from 'node:http';
import { isAhead } from '../../common/clock.js';
import { unlessRefused } from '../../common/refusal.js';
import type { LoginRequest } from '../../login/record.js';
import { sameOrganization } from '../../mandate/taxonomy.js';
import type { WalletProfile } from '../../presentation/wallet-profiles.js';
import { admit } from '../../session/client-policy.js';
import { recordLogin } from '../../session/audit.js';
import { MandateUnchecked } from '../../session/caller.js';
import { subjectOf, type Admission, type Session } from '../../session/record.js';
import type { Member, SignOn } from '../../session/sso-session-store.js';
import type { AuthorizationRequest } from '../endpoints/authorization-request.js';
import type { Uses } from '../deps.js';

export type SignOnParts = Uses<
  'cookies' | 'signOns' | 'registry' | 'requests' | 'sessions' | 'presentations' | 'now' | 'telemetry' | 'requestIdOf',
  'sessionSeconds'
>;

/** Whether a login is recent enough for the request, and of the user and company that its hint names. */
export function suits(
  { login, maxAgeSeconds, hintedOrganization }: AuthorizationRequest,
  by: Admission,
  now: number,
): boolean {
  // A login that another replica dated in the future is of unknown age.
  const ageMs = isAhead(by.verifiedAt, now) ? Infinity : Math.max(0, now - by.verifiedAt);
  return (
    (maxAgeSeconds === undefined || ageMs < maxAgeSeconds * 1000) &&
    // After the operator changes `subject`, the app must not be handed a `sub` of the other kind.
    (by.member !== undefined) === (login.terms.subject === 'member') &&
    (login.expectedSubject ?? subjectOf(by)) === subjectOf(by) &&
    sameOrganization(hintedOrganization ?? by.organization.id, by.organization.id)
  );
}

export const coversScope = ({ scope }: Session, { authorization }: LoginRequest): boolean =>
  authorization.scope.every((name) => scope.includes(name));

async function latestLive({ sessions }: SignOnParts, members: Member[]): Promise<Session | undefined> {
  for (const { sid } of members.toReversed()) {
    const session = await sessions.find(sid);
    if (session) return session;
  }
  return undefined;
}

/** The profile of the sign-on's wallet, as this client has it, if the client would have offered it. */
function offeredProfile(
  { requests }: SignOnParts,
  login: LoginRequest,
  { profile }: SignOn,
): WalletProfile | undefined {
  const name = login.profiles.find((each) => each === profile);
  return name && requests.profilesOf(login.authorization.clientId)[name];
}

/** The source's mandate under this client's terms. The credential is verified anew, since a session keeps only its own client's view of it. */
async function admitFrom(
  { presentations, now }: SignOnParts,
  { terms, crossDevice }: LoginRequest,
  { credential, method, verifiedAt }: Session,
  { formats }: WalletProfile,
): Promise<Admission | undefined> {
  if (method === 'cross_device' && !crossDevice) return undefined;
  const began = now();
  const verdict = await presentations.verifier.verify(credential);
  if (!verdict.valid) {
    if (verdict.transient) throw new MandateUnchecked(verdict.reason, verdict.message);
    return undefined;
  }
  if (!formats.includes(verdict.mandate.format)) return undefined;
  return unlessRefused(() => ({ ...admit({ verdict, credential }, terms, method, began), verifiedAt }));
}

async function beginFrom(
  parts: SignOnParts,
  req: IncomingMessage,
  { authorization: { clientId, scope }, terms }: LoginRequest,
  { signOn, source, admission }: { signOn: SignOn; source: Session; admission: Admission },
): Promise<Session | undefined> {
  const { sessions, signOns, settings } = parts;
  const facts = { ...admission, clientId, scope, needsParticipant: terms.requires.participant, signOn: signOn.id };
  const session = await sessions.begin(facts, settings.sessionSeconds, { notAfter: source.expiresAt });
  // A logout or an operator may have ended the source meanwhile, and could not yet see this session.
  if (!(await signOns.join(signOn.id, { sid: session.id, clientId }, source)) || !(await sessions.find(source.id))) {
    await sessions.discard(session.id);
    return undefined;
  }
  recordLogin(parts.telemetry, session, parts.requestIdOf(req), { signedOnFrom: source.id });
  return session;
}

/**
 * The client's session from the browser's latest wallet login in its group, begun now if there is none yet. Undefined
 * where that login does not meet the client's terms. Rejects with `MandateUnchecked` where nobody can tell, and with
 * `ShareFull`.
 */
export async function signedOnSession(
  parts: SignOnParts,
  req: IncomingMessage,
  request: AuthorizationRequest,
): Promise<Session | undefined> {
  const { login } = request;
  const { signOnGroup: group, authorization } = login;
  const signOn = group === undefined ? undefined : await parts.signOns.find(parts.cookies.signOn(req, group));
  if (!signOn?.open || signOn.group !== group) return undefined;
  // The client at which the user logged in may since have been taken out of the group.
  if (parts.registry.find(signOn.sessions[0]?.clientId ?? '')?.signOnGroup !== group) return undefined;
  const profile = offeredProfile(parts, login, signOn);
  if (!profile) return undefined;

  const own = await latestLive(
    parts,
    signOn.sessions.filter(({ clientId }) => clientId === authorization.clientId),
  );
  if (own && coversScope(own, login)) return suits(request, own, parts.now()) ? own : undefined;

  const source = own ?? (await latestLive(parts, signOn.sessions));
  const admission = source && (await admitFrom(parts, login, source, profile));
  if (!admission || !suits(request, admission, parts.now())) return undefined;
  return beginFrom(parts, req, login, { signOn, source, admission });
}
