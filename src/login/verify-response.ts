import type { JsonObject } from '../common/json.js';
import type { ClaimedIdentity, VerifiedPresentation } from '../presentation/presented-credential.js';
import { verifyAuthorizationResponse, type AuthorizationResponse } from '../presentation/response.js';
import { buildReceiptPayload } from '../receipt/payload.js';
import { CollectedEvidence } from '../receipt/evidence.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import type { PresentationRequest } from './presentation-requests.js';

interface ReceivedWalletResponse {
  login: PendingLogin;
  asked: PresentationRequest;
  answer: AuthorizationResponse;
  at: number;
}

/**
 * Verifies the wallet's authorization response. If the login produces a receipt, the result's `buildReceipt` builds the
 * receipt's payload from the evidence that the verification used.
 */
export async function verifyResponseWithEvidence(
  { presentations, servedRequests, settings }: LoginDeps,
  { login, asked, answer, at }: ReceivedWalletResponse,
  claimed: ClaimedIdentity,
): Promise<VerifiedPresentation & { draft?: () => Promise<JsonObject> }> {
  const { request, act, loginMethod: method } = asked;
  if (!act) return verifyAuthorizationResponse(request, answer, claimed, presentations);

  const evidence = new CollectedEvidence();
  const verify: typeof presentations.verifier.verify = (credential) =>
    presentations.verifier.verify(credential, { at: new Date(at), witness: evidence });
  const proven = await verifyAuthorizationResponse(request, answer, claimed, {
    ...presentations,
    verifier: { verify },
  });
  const draft = async (): Promise<JsonObject> => {
    const served = await servedRequests.getLastServed(login, asked);
    const { domains } = login.record.terms;
    return buildReceiptPayload({
      ...proven,
      act,
      at,
      method,
      request: served,
      evidence,
      domains,
      trust: settings.statedTrust,
    });
  };
  return { ...proven, draft };
}
