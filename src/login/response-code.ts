import type { IncomingMessage } from 'node:http';
import { sha256Base64url } from '../common/secrets.js';
import { toAuditActor, toTransactionApprovalAuditFlag, auditRefusedLogin } from '../session/audit.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import { generateSupportReference } from './page-error.js';
import type { LoginOutcome } from './record.js';

/** Returns the login's accepted outcome if `code` is the `response_code` that was issued to the wallet. */
export function findOutcomeByResponseCode(
  { record: { outcome } }: PendingLogin,
  code: unknown,
): Extract<LoginOutcome, { kind: 'accepted' }> | undefined {
  return outcome?.kind === 'accepted' && typeof code === 'string' && sha256Base64url(code) === outcome.responseCode
    ? outcome
    : undefined;
}

/**
 * HAIP §5.1: rejects the login if the wallet's redirect arrives in a different browser, because an attacker may have
 * forwarded the request to a victim. A valid `response_code` is required, so knowing a login's URL is not enough to
 * make it fail.
 */
export async function refuseLoginReturnedToOtherBrowser(
  deps: LoginDeps,
  req: IncomingMessage,
  login: PendingLogin,
  code: unknown,
): Promise<void> {
  const accepted = findOutcomeByResponseCode(login, code);
  // If the stored outcome does not record its wallet profile, consider every profile that the login offered.
  const profiles = accepted?.profile ? [accepted.profile] : login.record.profiles;
  if (!accepted || !profiles.some((name) => deps.presentationRequests.profiles[name].requiresSameBrowser)) return;

  const [reason, reference] = ['nonce_mismatch' as const, generateSupportReference()];
  const detail = "The wallet's redirect_uri was opened in a browser other than the one that began the login.";
  if (!(await deps.logins.setOutcome(login, { kind: 'refused', reason, elsewhere: true, detail, reference }))) return;
  const { clientId } = login.record.authorization;
  const auditFields = { reason: 'other_browser', reference, clientId, way: 'same_device', profile: accepted.profile };
  auditRefusedLogin(deps.telemetry, 'refused', {
    ...auditFields,
    ...toTransactionApprovalAuditFlag(login.record.authorization),
    ...toAuditActor(accepted.admission),
    requestId: deps.getRequestId(req),
  });
}
