import type { IncomingMessage } from 'node:http';
import { explain, Refusal } from '../common/refusal.js';
import { digest, randomToken } from '../common/secrets.js';
import { quote } from '../common/text.js';
import { turnsOf } from '../common/per-tick-limiter.js';
import { OAuthError } from '../http/oauth-error.js';
import { sameOrganization } from '../mandate/taxonomy.js';
import { ClockSkew } from '../presentation/proof-claims.js';
import type { Claimed } from '../presentation/presented-credential.js';
import { readAnswer, type Answer } from '../presentation/response.js';
import { NothingShared } from '../presentation/vp-token.js';
import { admit } from '../session/client-policy.js';
import { claimedActor, markApproval, recordRefusal } from '../session/audit.js';
import { subjectOf } from '../session/record.js';
import { ShareFull } from '../quota/quota-exceeded.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import { newReference } from './page-error.js';
import { prove } from './verify-response.js';
import type { Outcome } from './record.js';
import type { Asked } from './presentation-requests.js';

type Refused = Extract<Outcome, { kind: 'refused' }>;

interface Judged {
  outcome: Outcome;
  /** Where the gateway refused, as opposed to the wallet. */
  refusal?: { reason: string };
  responseCode?: string;
  /** What came was no answer to this request: it had another state, or could not be decrypted. */
  stray?: boolean;
}

/** A route awaits this before it reads an answer. A crowd's answers arrive together, and each takes a millisecond to open. */
export const turnToAnswer = turnsOf(2);

const refused = (reason: Refused['reason'], detail: string): Refused => ({
  kind: 'refused',
  reason,
  detail,
  reference: newReference(),
});

function walletError({ error, error_description: description }: Answer): Refused {
  const detail = `The wallet answered ${quote(error, 60)}${description ? `: ${quote(description, 300)}` : ''}.`;
  return refused(error === 'access_denied' ? 'wallet_declined' : 'wallet_error', detail);
}

async function judge(
  parts: LoginParts,
  login: Login,
  asked: Asked,
  parameters: object,
  claimed: Claimed,
): Promise<Judged> {
  const { request, way } = asked;
  const { terms, expectedSubject, expectedOrganization } = login.record;
  const began = parts.now();
  let answer: Answer | undefined;
  try {
    answer = await readAnswer(request, parameters);
    if (answer.error !== undefined) return { outcome: walletError(answer) };

    const proven = await prove(parts, { login, asked, answer, at: began }, claimed);
    const admission = admit(proven, terms, way, began);
    // OpenID Connect Core §3.1.2.2: a hint names the only user who may log in.
    if (expectedSubject !== undefined && expectedSubject !== subjectOf(admission)) {
      throw new Refusal('holder_mismatch', 'The app asked for the user who logged in before, and this is another.');
    }
    if (expectedOrganization !== undefined && !sameOrganization(expectedOrganization, admission.organization.id)) {
      const message = `The app asked for an approval for ${quote(expectedOrganization)}, and this mandate is from another company.`;
      throw new Refusal('holder_mismatch', message, { fix: 'Present the credential that you logged in with.' });
    }
    const accepted = {
      kind: 'accepted',
      admission,
      profile: request.profile.name,
      receipt: await proven.draft?.(),
    } as const;
    if (way !== 'same_device') return { outcome: accepted };
    // OpenID4VP §14.2: the code goes to the wallet's device, so a request that was passed on to a victim is useless.
    const responseCode = randomToken(32);
    return { outcome: { ...accepted, responseCode: digest(responseCode) }, responseCode };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error instanceof NothingShared) return { outcome: refused('wallet_declined', error.message) };
    const reason = error instanceof ClockSkew ? 'wallet_clock' : error.reason;
    return { outcome: refused(reason, explain(error)), refusal: error, stray: answer === undefined };
  }
}

/** Stores an outcome, and gives the one that stands. Undefined if the request is no longer open. */
async function settle(parts: LoginParts, login: Login, judged: Judged): Promise<Judged | undefined> {
  try {
    return judged.stray || (await parts.logins.settle(login, judged.outcome)) ? judged : undefined;
  } catch (error) {
    if (!(error instanceof ShareFull)) throw error;
    return settle(parts, login, { outcome: refused(error.reason, error.message), refusal: error });
  }
}

/** The error for an answer to no open request: a replay, a late answer, or the loser of a race. */
export function notOpen({ telemetry, requestIdOf }: LoginParts, req: IncomingMessage): OAuthError {
  const [reason, reference] = ['nonce_mismatch', newReference()];
  telemetry.log.info(
    { audit: 'login', outcome: 'refused', reason, reference, requestId: requestIdOf(req) },
    'login refused',
  );
  const description = 'This request has expired or has been answered already. Get a fresh code from the login page.';
  return new OAuthError('invalid_request', description, { reason, reference });
}

/**
 * Judges a wallet's answer and stores the outcome for the page. Gives the response code of an accepted same-device
 * answer, and rejects with an `OAuthError` for a refused one. The nonce is spent last, so that a replica which dies
 * while it verifies leaves the request open.
 */
export async function takeAnswer(
  parts: LoginParts,
  req: IncomingMessage,
  { login, asked, parameters }: { login: Login; asked: Asked; parameters: object },
): Promise<string | undefined> {
  const claimed: Claimed = {};
  const settled = await settle(parts, login, await judge(parts, login, asked, parameters, claimed));
  if (!settled) throw notOpen(parts, req);
  const { outcome, refusal, responseCode } = settled;
  if (outcome.kind === 'accepted') return responseCode;

  const { profile } = asked.request;
  const { reference } = outcome;
  const reason = refusal?.reason ?? outcome.reason;
  const facts = {
    reason,
    reference,
    clientId: login.record.authorization.clientId,
    way: asked.way,
    profile: profile.name,
  };
  recordRefusal(parts.telemetry, refusal ? 'refused' : 'declined', {
    ...facts,
    requestId: parts.requestIdOf(req),
    ...markApproval(login.record.authorization),
    ...claimedActor(claimed, login.record.terms.subject),
  });
  if (!refusal) return undefined;
  throw new OAuthError('invalid_request', outcome.detail, { status: profile.refusalStatus(reason), reason, reference });
}
