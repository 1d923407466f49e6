import type { IncomingMessage } from 'node:http';
import { digest } from '../common/secrets.js';
import { actorOf, markApproval, recordRefusal } from '../session/audit.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import { newReference } from './page-error.js';
import type { Outcome } from './record.js';

/** The accepted answer whose wallet was given this response code, if there is one. */
export function answerFor(
  { record: { outcome } }: Login,
  code: unknown,
): Extract<Outcome, { kind: 'accepted' }> | undefined {
  return outcome?.kind === 'accepted' && typeof code === 'string' && digest(code) === outcome.responseCode
    ? outcome
    : undefined;
}

/**
 * HAIP §5.1: a presentation is rejected if the wallet's redirect arrives in another browser, since the request may have
 * been passed on to a victim. Only the response code does this, so knowing a login's address is not enough.
 */
export async function voidIfElsewhere(
  parts: LoginParts,
  req: IncomingMessage,
  login: Login,
  code: unknown,
): Promise<void> {
  const answer = answerFor(login, code);
  // An outcome that does not name its profile may be of any on offer.
  const profiles = answer?.profile ? [answer.profile] : login.record.profiles;
  if (!answer || !profiles.some((name) => parts.requests.profiles[name].oneBrowser)) return;

  const [reason, reference] = ['nonce_mismatch' as const, newReference()];
  const detail = "The wallet's redirect_uri was opened in a browser other than the one that began the login.";
  if (!(await parts.logins.settle(login, { kind: 'refused', reason, elsewhere: true, detail, reference }))) return;
  const { clientId } = login.record.authorization;
  const facts = { reason: 'other_browser', reference, clientId, way: 'same_device', profile: answer.profile };
  recordRefusal(parts.telemetry, 'refused', {
    ...facts,
    ...markApproval(login.record.authorization),
    ...actorOf(answer.admission),
    requestId: parts.requestIdOf(req),
  });
}
