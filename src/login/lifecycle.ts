import type { IncomingMessage, ServerResponse } from 'node:http';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { redirect } from '../http/respond.js';
import { toTransactionApprovalAuditFlag, auditLogin } from '../session/audit.js';
import type { AuthenticationResult, Session } from '../session/record.js';
import { registerRequestUndo } from '../store/rollback.js';
import { getRequestHostIfNotIssuer } from './host.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import { PageError } from './page-error.js';
import type { LoginRequest } from './record.js';
import { sendAuthorizationResponse, type CodeOrErrorResponse } from './return-to-app.js';
import { setSiteLoginCookieForOtherTabs } from './tabs.js';

export async function beginLogin(deps: LoginDeps, res: ServerResponse, request: LoginRequest): Promise<void> {
  const browserSecret = deps.cookies.newLoginSecret();
  const beganAt = getRequestHostIfNotIssuer(res.req, deps.issuerUrl);
  const id = await deps.logins.create(res.req, { ...request, beganAt }, browserSecret);
  deps.cookies.setLoginSecret(res, id, browserSecret);
  deps.cookies.addToStartedLoginsCookie(res.req, res, id);
  redirect(res, deps.issuerUrl.url(`/login/${id}`));
}

function clearCookieAndReturnToApp(
  deps: LoginDeps,
  res: ServerResponse,
  { id, record }: PendingLogin,
  result: CodeOrErrorResponse,
): void {
  deps.cookies.setLoginSecret(res, id);
  sendAuthorizationResponse(deps, res, record, result);
}

interface NewSsoSession {
  id: string;
  secret: string;
  group: string;
}

/**
 * The browser's cookie holds the secret, and stored sessions hold only its hash. Each wallet login gets a new secret,
 * to prevent session fixation.
 */
const buildSsoSessionFromSecret = (secret: string, group: string): NewSsoSession => ({
  id: sha256Base64url(secret),
  secret,
  group,
});

/** Stores a new SSO session for a wallet login, replacing the browser's previous SSO session in the same group. */
async function storeSsoSession(
  { ssoSessions, cookies, now, config }: LoginDeps,
  req: IncomingMessage,
  { id, group }: NewSsoSession,
  { record: { outcome } }: PendingLogin,
  session: Session,
): Promise<void> {
  const profile = outcome?.kind === 'accepted' ? outcome.profile : undefined;
  const previous = await ssoSessions.findBySecret(cookies.getAllSsoSecrets(req, group)[0]);
  // The SSO session may outlive the credential, because logout follows its links to the browser's earlier SSO sessions.
  const owner = { organization: session.organization, expiresAt: now() + config.session.lifetimeSeconds * 1000 };
  await ssoSessions.create(
    { id, group, profile, sessions: [{ sid: session.id, clientId: session.clientId }] },
    previous,
    owner,
  );
}

export async function finishLogin(
  deps: LoginDeps,
  req: IncomingMessage,
  res: ServerResponse,
  { login, authentication }: { login: PendingLogin; authentication: AuthenticationResult },
): Promise<void> {
  const { sessions, codes, logins, cookies, telemetry } = deps;
  const { authorization, terms: clientPolicy, signOnGroup: group } = login.record;
  const { clientId, scope } = authorization;
  // An approval (a signed consent) does not log the user in, so it gets no session cookie and no SSO session, even if
  // an earlier release stored an SSO group in its login record.
  const secret = authorization.approval ? undefined : cookies.newBrowserBoundSecret(req);
  const ssoSession =
    secret && group !== undefined ? buildSsoSessionFromSecret(cookies.newBrowserBoundSecret(req), group) : undefined;
  const sessionFields = {
    ...authentication,
    clientId,
    scope,
    needsParticipant: clientPolicy.requires.participant,
    browser: secret && sha256Base64url(secret),
    signOn: ssoSession?.id,
  };

  // The login is closed only after everything else is written, so that a reload can finish the login if a store write
  // fails or this replica crashes.
  const sid = randomToken();
  registerRequestUndo(req, () => sessions.discardWithoutLogout(sid).catch(() => undefined));
  const [session, code] = await Promise.all([
    sessions.create(sessionFields, deps.config.session.lifetimeSeconds, { id: sid, enforce: false }),
    codes.issue({ id: sid, organization: authentication.organization }, authorization, { enforce: false }),
  ]);
  const { outcome } = login.record;
  if (outcome?.kind === 'accepted' && outcome.receipt) await deps.receipts.save(session, outcome.receipt);
  if (ssoSession) await storeSsoSession(deps, req, ssoSession, login, session);
  if (!(await logins.close(login))) {
    await sessions.discardWithoutLogout(session.id);
    throw new PageError('login_gone', 410);
  }

  auditLogin(telemetry, session, deps.getRequestId(req), toTransactionApprovalAuditFlag(authorization));
  if (ssoSession) cookies.setSsoSecret(res, ssoSession.group, ssoSession.secret);
  if (secret) {
    cookies.setSession(res, clientId, session.id, secret);
    cookies.indexSessionAndPruneOldest(req, res, clientId, session.id);
  }
  setSiteLoginCookieForOtherTabs(deps, res, login);
  clearCookieAndReturnToApp(deps, res, login, { code });
}

export async function cancelLogin(
  deps: LoginDeps,
  req: IncomingMessage,
  res: ServerResponse,
  login: PendingLogin,
): Promise<void> {
  // If the login changed concurrently, for example because the wallet responded, redirect to the login page to show the
  // result.
  if (!(await deps.logins.close(login))) return redirect(res, deps.issuerUrl.url(`/login/${login.id}`));

  const { outcome, authorization } = login.record;
  const record = {
    clientId: authorization.clientId,
    ...toTransactionApprovalAuditFlag(authorization),
    requestId: deps.getRequestId(req),
  };
  deps.telemetry.metrics.login('none', 'cancelled');
  deps.telemetry.log.info({ audit: 'login', outcome: 'cancelled', ...record }, 'login cancelled');
  const description =
    outcome?.kind === 'refused'
      ? `The login was refused: ${outcome.reason} (reference ${outcome.reference}).`
      : 'The user cancelled the login.';
  clearCookieAndReturnToApp(deps, res, login, { error: 'access_denied', error_description: description });
}
