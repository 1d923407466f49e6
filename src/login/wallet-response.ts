import type { IncomingMessage } from 'node:http';
import { formatRefusalWithFix, Refusal } from '../common/refusal.js';
import { sha256Base64url, randomToken } from '../common/secrets.js';
import { quoteUntrustedValue } from '../common/text.js';
import { createPerTickLimiter } from '../common/per-tick-limiter.js';
import { OAuthError } from '../http/oauth-error.js';
import { isSameOrganization } from '../mandate/taxonomy.js';
import { ClockSkewRefusal } from '../presentation/proof-claims.js';
import type { ClaimedCredentialIdsForAudit } from '../presentation/presented-credential.js';
import { readWalletAuthorizationResponse, type WalletAuthorizationResponse } from '../presentation/response.js';
import { EmptyVpTokenRefusal } from '../presentation/vp-token.js';
import { enforcePolicyAndBuildAuthResult } from '../session/client-policy.js';
import { toUnverifiedAuditActor, toTransactionApprovalAuditFlag, auditRefusedLogin } from '../session/audit.js';
import { getSubClaim } from '../session/record.js';
import { QuotaExceeded } from '../quota/quota-exceeded.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import { generateSupportReference } from './page-error.js';
import { verifyResponseAndCollectEvidence } from './verify-response.js';
import type { LoginOutcome } from './record.js';
import type { OpenPresentationRequest, PresentationRequest } from './presentation-requests.js';

type RefusedLoginOutcome = Extract<LoginOutcome, { kind: 'refused' }>;

interface WalletResponseResult {
  outcome: LoginOutcome;
  /** Set if the gateway rejected the response; unset if the wallet itself declined or reported an error. */
  refusal?: { reason: string };
  responseCode?: string;
  /**
   * True if the response does not belong to this request (wrong `state`, or undecryptable). The login then stays open.
   */
  unrelated?: boolean;
}

/**
 * Routes await this limiter before parsing a wallet response. Decrypting one takes about a millisecond, so a burst of
 * responses would otherwise block the event loop.
 */
export const waitForTurnToParseWalletResponse = createPerTickLimiter(2);

const createRefusedOutcome = (reason: RefusedLoginOutcome['reason'], detail: string): RefusedLoginOutcome => ({
  kind: 'refused',
  reason,
  detail,
  reference: generateSupportReference(),
});

function toWalletErrorOutcome({
  error,
  error_description: description,
}: WalletAuthorizationResponse): RefusedLoginOutcome {
  const detail = `The wallet answered ${quoteUntrustedValue(error, 60)}${description ? `: ${quoteUntrustedValue(description, 300)}` : ''}.`;
  return createRefusedOutcome(error === 'access_denied' ? 'wallet_declined' : 'wallet_error', detail);
}

async function evaluateWalletResponse(
  deps: LoginDeps,
  login: PendingLogin,
  presentationRequest: PresentationRequest,
  parameters: object,
  claimed: ClaimedCredentialIdsForAudit,
): Promise<WalletResponseResult> {
  const { request, loginMethod } = presentationRequest;
  const { terms: clientPolicy, expectedSubject, expectedOrganization } = login.record;
  const startedAt = deps.now();
  let response: WalletAuthorizationResponse | undefined;
  try {
    response = await readWalletAuthorizationResponse(request, parameters);
    if (response.error !== undefined) return { outcome: toWalletErrorOutcome(response) };

    const verified = await verifyResponseAndCollectEvidence(
      deps,
      { login, presentationRequest, response, at: startedAt },
      claimed,
    );
    const authentication = enforcePolicyAndBuildAuthResult(verified, clientPolicy, loginMethod, startedAt);
    // OpenID Connect Core §3.1.2.2: with an `id_token_hint`, only the user that it names may log in.
    if (expectedSubject !== undefined && expectedSubject !== getSubClaim(authentication)) {
      throw new Refusal('holder_mismatch', 'The app asked for the user who logged in before, and this is another.');
    }
    if (
      expectedOrganization !== undefined &&
      !isSameOrganization(expectedOrganization, authentication.organization.id)
    ) {
      const message = `The app asked for an approval for ${quoteUntrustedValue(expectedOrganization)}, and this mandate is from another company.`;
      throw new Refusal('holder_mismatch', message, { fix: 'Present the credential that you logged in with.' });
    }
    const accepted = {
      kind: 'accepted',
      admission: authentication,
      profile: request.profile.name,
      receipt: await verified.buildReceipt?.(),
    } as const;
    if (loginMethod !== 'same_device') return { outcome: accepted };
    // OpenID4VP §14.2: the `response_code` goes only to the wallet's device, so an attacker who forwards the request to
    // a victim cannot finish the login.
    const responseCode = randomToken(32);
    return { outcome: { ...accepted, responseCode: sha256Base64url(responseCode) }, responseCode };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error instanceof EmptyVpTokenRefusal) {
      return { outcome: createRefusedOutcome('wallet_declined', error.message) };
    }
    const reason = error instanceof ClockSkewRefusal ? 'wallet_clock' : error.reason;
    return {
      outcome: createRefusedOutcome(reason, formatRefusalWithFix(error)),
      refusal: error,
      unrelated: response === undefined,
    };
  }
}

/**
 * Stores and returns the login's outcome, which becomes a refusal if the organization's quota is full. Returns
 * undefined if the presentation request is no longer open.
 */
async function storeLoginOutcome(
  deps: LoginDeps,
  login: PendingLogin,
  result: WalletResponseResult,
): Promise<WalletResponseResult | undefined> {
  try {
    return result.unrelated || (await deps.logins.setOutcome(login, result.outcome)) ? result : undefined;
  } catch (error) {
    if (!(error instanceof QuotaExceeded)) throw error;
    return storeLoginOutcome(deps, login, {
      outcome: createRefusedOutcome(error.reason, error.message),
      refusal: error,
    });
  }
}

/**
 * Audits and returns the error for a wallet response that matches no open request: a replay, a late response, or the
 * loser of a race.
 */
export function auditAndCreateClosedRequestError(
  { telemetry, getRequestId }: LoginDeps,
  req: IncomingMessage,
): OAuthError {
  const [reason, reference] = ['nonce_mismatch', generateSupportReference()];
  telemetry.log.info(
    { audit: 'login', outcome: 'refused', reason, reference, requestId: getRequestId(req) },
    'login refused',
  );
  const description = 'This request has expired or has been answered already. Get a fresh code from the login page.';
  return new OAuthError('invalid_request', description, { reason, reference });
}

/**
 * Verifies a wallet's response and stores the outcome for the login page. Returns the `response_code` of an accepted
 * same-device login, and rejects with an `OAuthError` if the response is refused. The nonce is consumed last, so that
 * the request stays open if the replica crashes during verification.
 */
export async function processWalletResponse(
  deps: LoginDeps,
  req: IncomingMessage,
  { login, presentationRequest, parameters }: OpenPresentationRequest & { parameters: object },
): Promise<string | undefined> {
  const claimed: ClaimedCredentialIdsForAudit = {};
  const stored = await storeLoginOutcome(
    deps,
    login,
    await evaluateWalletResponse(deps, login, presentationRequest, parameters, claimed),
  );
  if (!stored) throw auditAndCreateClosedRequestError(deps, req);
  const { outcome, refusal, responseCode } = stored;
  if (outcome.kind === 'accepted') return responseCode;

  const { profile } = presentationRequest.request;
  const { reference } = outcome;
  const reason = refusal?.reason ?? outcome.reason;
  const auditFields = {
    reason,
    reference,
    clientId: login.record.authorization.clientId,
    way: presentationRequest.loginMethod,
    profile: profile.name,
  };
  auditRefusedLogin(deps.telemetry, refusal ? 'refused' : 'declined', {
    ...auditFields,
    requestId: deps.getRequestId(req),
    ...toTransactionApprovalAuditFlag(login.record.authorization),
    ...toUnverifiedAuditActor(claimed, login.record.terms.subject),
  });
  if (!refusal) return undefined;
  throw new OAuthError('invalid_request', outcome.detail, { status: profile.refusalStatus(reason), reason, reference });
}
