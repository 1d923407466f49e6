import type { JsonObject } from '../common/json.js';
import type { ClaimedCredentialIdsForAudit, VerifiedPresentation } from '../presentation/presented-credential.js';
import { verifyWalletAuthorizationResponse, type WalletAuthorizationResponse } from '../presentation/response.js';
import { buildReceiptPayload } from '../receipt/payload.js';
import { CollectedVerificationEvidence } from '../receipt/evidence.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import type { PresentationRequest } from './presentation-requests.js';

interface ReceivedWalletResponse {
  login: PendingLogin;
  presentationRequest: PresentationRequest;
  response: WalletAuthorizationResponse;
  at: number;
}

/**
 * Verifies the wallet's authorization response. If the login produces a receipt, the result's `buildReceipt` builds the
 * receipt's payload from the evidence that the verification used.
 */
export async function verifyResponseAndCollectEvidence(
  { presentations, servedRequests, receiptTrustSummary }: LoginDeps,
  { login, presentationRequest, response, at }: ReceivedWalletResponse,
  claimed: ClaimedCredentialIdsForAudit,
): Promise<VerifiedPresentation & { buildReceipt?: () => Promise<JsonObject> }> {
  const { request, nonceInput, loginMethod: method } = presentationRequest;
  if (!nonceInput) return verifyWalletAuthorizationResponse(request, response, claimed, presentations);

  const evidence = new CollectedVerificationEvidence();
  const verify: typeof presentations.verifier.verify = (credential) =>
    presentations.verifier.verify(credential, { at: new Date(at), witness: evidence });
  const verified = await verifyWalletAuthorizationResponse(request, response, claimed, {
    ...presentations,
    verifier: { verify },
  });
  const buildReceipt = async (): Promise<JsonObject> => {
    const served = await servedRequests.getLastServedOrSignAgain(login, presentationRequest);
    const { domains } = login.record.terms;
    return buildReceiptPayload({
      ...verified,
      act: nonceInput,
      at,
      method,
      request: served,
      evidence,
      domains,
      trust: receiptTrustSummary,
    });
  };
  return { ...verified, buildReceipt };
}
