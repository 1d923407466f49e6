import type { JsonObject } from '../common/json.js';
import type { Claimed, Proven } from '../presentation/presented-credential.js';
import { verifyAnswer, type Answer } from '../presentation/response.js';
import { draftReceipt } from '../receipt/payload.js';
import { Evidence } from '../receipt/evidence.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import type { Asked } from './presentation-requests.js';

interface Answered {
  login: Login;
  asked: Asked;
  answer: Answer;
  at: number;
}

/** Verifies an answer. Where the login leaves a receipt, `draft` makes its payload from all that the verdict used. */
export async function prove(
  { presentations, servedRequests, settings }: LoginParts,
  { login, asked, answer, at }: Answered,
  claimed: Claimed,
): Promise<Proven & { draft?: () => Promise<JsonObject> }> {
  const { request, act, way: method } = asked;
  if (!act) return verifyAnswer(request, answer, claimed, presentations);

  const evidence = new Evidence();
  const verify: typeof presentations.verifier.verify = (credential) =>
    presentations.verifier.verify(credential, { at: new Date(at), witness: evidence });
  const proven = await verifyAnswer(request, answer, claimed, { ...presentations, verifier: { verify } });
  const draft = async (): Promise<JsonObject> => {
    const served = await servedRequests.lastOf(login, asked);
    const { domains } = login.record.terms;
    return draftReceipt({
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
