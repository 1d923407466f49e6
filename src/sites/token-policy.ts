// A cookie's session met the site's terms at its login. A token's began at another client, so they are judged here.
import { refusalOrRethrow } from '../common/refusal.js';
import type { CredentialTypesReader } from '../credential/stored-types.js';
import { denyForbidden, denyUnavailable, type Denial } from '../gate/denial.js';
import type { GateOptions } from '../gate/rule.js';
import { checkMandateRequirements, visiblePowers, type CredentialTypes } from '../mandate/requirements.js';
import { Unauthenticated } from '../tokens/bearer.js';
import { MandateStatusUnavailable, type Caller, type SessionClaims } from '../session/caller.js';
import type { SessionStore } from '../session/session-store.js';
import type { SiteOptions } from './site.js';

export interface TokenPolicyDeps {
  sessions: SessionStore;
  verifier: CredentialTypesReader;
  gate: Pick<GateOptions, 'organization'>;
}

export interface TokenPolicyResult {
  /** With only the powers in the site's domains. */
  caller: Caller;
  denial?: Denial;
}

export function createTokenPolicyCheck(
  parts: TokenPolicyDeps,
  site: SiteOptions,
): (caller: Caller) => TokenPolicyResult | Promise<TokenPolicyResult> {
  const { requires, domains } = site;
  const scope = { organization: parts.gate.organization, domains };
  // The authenticator gives the same object for a token until its session's state changes.
  const judged = new WeakMap<Caller, TokenPolicyResult | Promise<TokenPolicyResult>>();
  // And the same claims for as long as it remembers the token.
  const typesRead = new WeakMap<SessionClaims, CredentialTypes>();

  function judge(caller: Caller, typed: CredentialTypes): TokenPolicyResult {
    const { claims, participant } = caller;
    const powers = visiblePowers(claims.powers, requires.powers, scope);
    const held: TokenPolicyResult = { caller: { ...caller, claims: { ...claims, powers } } };
    try {
      checkMandateRequirements({ ...typed, powers: claims.powers, participant }, requires, scope);
    } catch (error) {
      const refusal = refusalOrRethrow(error);
      held.denial = refusal.transient
        ? denyUnavailable(refusal)
        : denyForbidden(refusal.reason, refusal.message, claims);
    }
    judged.set(caller, held);
    return held;
  }

  /** Even a site that names no type has to look: the session may rest on one that counts only at another client. */
  async function judgeWithTypes(caller: Caller): Promise<TokenPolicyResult> {
    const { claims } = caller;
    const session = await parts.sessions.find(claims.sid);
    if (!session) throw new Unauthenticated('Bearer', 'session_ended', 'The session has ended.', claims);
    const typed = await parts.verifier.resolveSessionTypes(session).catch((error: unknown) => {
      const { transient, reason, message } = refusalOrRethrow(error);
      throw transient
        ? new MandateStatusUnavailable(reason, message, claims)
        : new Unauthenticated('Bearer', reason, message, claims);
    });
    typesRead.set(claims, typed);
    return judge(caller, typed);
  }

  return (caller) => {
    const known = judged.get(caller);
    if (known) return known;
    const typed = typesRead.get(caller.claims);
    if (typed) return judge(caller, typed);
    const judging = judgeWithTypes(caller);
    judged.set(caller, judging);
    judging.catch(() => judged.delete(caller));
    return judging;
  };
}
