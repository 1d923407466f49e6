import type { IncomingMessage, ServerResponse } from 'node:http';
import { digest, randomToken } from '../common/secrets.js';
import { redirect } from '../http/respond.js';
import { markApproval, recordLogin } from '../session/audit.js';
import type { Admission } from '../session/record.js';
import { onRollback } from '../store/rollback.js';
import { strayHost } from './host.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import { PageProblem } from './page-error.js';
import type { LoginRequest } from './record.js';
import { returnToApp, type AppResult } from './return-to-app.js';
import { beginSignOn, newSignOn } from './sso-session.js';
import { tellOtherTabs } from './tabs.js';

export type BeginParts = Pick<LoginParts, 'logins' | 'cookies' | 'site'>;

export async function beginLogin(parts: BeginParts, res: ServerResponse, request: LoginRequest): Promise<void> {
  const browserSecret = parts.cookies.newLoginSecret();
  const beganAt = strayHost(res.req, parts.site);
  const id = await parts.logins.begin(res.req, { ...request, beganAt }, browserSecret);
  parts.cookies.setLogin(res, id, browserSecret);
  parts.cookies.countBegun(res.req, res, id);
  redirect(res, parts.site.url(`/login/${id}`));
}

function leave(parts: LoginParts, res: ServerResponse, { id, record }: Login, result: AppResult): void {
  parts.cookies.setLogin(res, id);
  returnToApp(parts, res, record, result);
}

export async function finishLogin(
  parts: LoginParts,
  req: IncomingMessage,
  res: ServerResponse,
  { login, admission }: { login: Login; admission: Admission },
): Promise<void> {
  const { sessions, codes, logins, cookies, telemetry } = parts;
  const { authorization, terms, signOnGroup: group } = login.record;
  const { clientId, scope } = authorization;
  // An approval logs nobody in, so the browser gets no claim to its session. Earlier releases store a group with one.
  const secret = authorization.approval ? undefined : cookies.newSecret(req);
  const signOn = secret && group !== undefined ? newSignOn(cookies.newSecret(req), group) : undefined;
  const facts = {
    ...admission,
    clientId,
    scope,
    needsParticipant: terms.requires.participant,
    browser: secret && digest(secret),
    signOn: signOn?.id,
  };

  // The login is closed last, so that a replica which dies here leaves it to be finished by another.
  const sid = randomToken();
  onRollback(req, () => sessions.discard(sid).catch(() => undefined));
  const [session, code] = await Promise.all([
    sessions.begin(facts, parts.settings.sessionSeconds, { id: sid, admitted: true }),
    codes.issue({ id: sid, organization: admission.organization }, authorization, { admitted: true }),
  ]);
  const { outcome } = login.record;
  if (outcome?.kind === 'accepted' && outcome.receipt) await parts.receipts.keep(session, outcome.receipt);
  if (!(await logins.close(login))) {
    await sessions.discard(session.id);
    throw new PageProblem('login_gone', 410);
  }

  if (signOn) await beginSignOn(parts, res, signOn, login, session);
  recordLogin(telemetry, session, parts.requestIdOf(req), markApproval(authorization));
  if (secret) {
    cookies.setSession(res, clientId, session.id, secret);
    cookies.countSession(req, res, clientId, session.id);
  }
  tellOtherTabs(parts, res, login);
  leave(parts, res, login, { code });
}

export async function cancelLogin(
  parts: LoginParts,
  req: IncomingMessage,
  res: ServerResponse,
  login: Login,
): Promise<void> {
  // If an answer came in meanwhile, the page shows what became of it.
  if (!(await parts.logins.close(login))) return redirect(res, parts.site.url(`/login/${login.id}`));

  const { outcome, authorization } = login.record;
  const record = {
    clientId: authorization.clientId,
    ...markApproval(authorization),
    requestId: parts.requestIdOf(req),
  };
  parts.telemetry.metrics.login('none', 'cancelled');
  parts.telemetry.log.info({ audit: 'login', outcome: 'cancelled', ...record }, 'login cancelled');
  const description =
    outcome?.kind === 'refused'
      ? `The login was refused: ${outcome.reason} (reference ${outcome.reference}).`
      : 'The user cancelled the login.';
  leave(parts, res, login, { error: 'access_denied', error_description: description });
}
