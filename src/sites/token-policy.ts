// Checks an access token against a site's `requires` and `domains`. A cookie's session was checked at login, but a
// token was issued to another client, whose requirements may differ.
import { refusalOrRethrow } from '../common/refusal.js';
import type { CredentialTypesReader } from '../credential/stored-types.js';
import { denyForbidden, denyUnavailable, type Denial } from '../gate/denial.js';
import type { GateOptions } from '../gate/rule.js';
import { checkMandateRequirements, visiblePowers, type CredentialTypes } from '../mandate/requirements.js';
import { Unauthenticated } from '../tokens/bearer.js';
import { memoizePerCaller } from '../tokens/caller-cache.js';
import { MandateStatusUnavailable, type Caller, type SessionClaims } from '../session/caller.js';
import type { SessionStore } from '../session/session-store.js';
import type { SiteOptions } from './site.js';

export interface TokenPolicyDeps {
  sessions: SessionStore;
  verifier: CredentialTypesReader;
  gate: Pick<GateOptions, 'organization'>;
}

export interface TokenPolicyResult {
  /** The caller, with the powers reduced to those in the site's domains. */
  caller: Caller;
  denial?: Denial;
}

export function createTokenPolicyCheck(
  deps: TokenPolicyDeps,
  { requires, domains }: SiteOptions,
): (caller: Caller) => TokenPolicyResult | Promise<TokenPolicyResult> {
  const scope = { organization: deps.gate.organization, domains };

  /** The credential's types are needed even if the site requires none, as a type may be accepted by one client only. */
  async function loadCredentialTypes(claims: SessionClaims): Promise<CredentialTypes> {
    const session = await deps.sessions.find(claims.sid);
    if (!session) throw new Unauthenticated('Bearer', 'session_ended', 'The session has ended.', claims);
    return deps.verifier.resolveSessionTypes(session).catch((error: unknown) => {
      const { transient, reason, message } = refusalOrRethrow(error);
      throw transient
        ? new MandateStatusUnavailable(reason, message, claims)
        : new Unauthenticated('Bearer', reason, message, claims);
    });
  }

  function checkSitePolicy(caller: Caller, types: CredentialTypes): TokenPolicyResult {
    const { claims, participant } = caller;
    const powers = visiblePowers(claims.powers, requires.powers, scope);
    const result: TokenPolicyResult = { caller: { ...caller, claims: { ...claims, powers } } };
    try {
      checkMandateRequirements({ ...types, powers: claims.powers, participant }, requires, scope);
    } catch (error) {
      const refusal = refusalOrRethrow(error);
      result.denial = refusal.transient
        ? denyUnavailable(refusal)
        : denyForbidden(refusal.reason, refusal.message, claims);
    }
    return result;
  }

  return memoizePerCaller(loadCredentialTypes, checkSitePolicy);
}
