// Checks an access token against a site's `requires` and `domains`. A cookie's session was checked at login, but a
// token was issued to another client, whose requirements may differ.
import { refusalOrRethrow } from '../common/refusal.js';
import type { SessionCredentialTypesResolver } from '../credential/stored-types.js';
import { createForbiddenDenial, createUnavailableDenial, type Denial } from '../gate/denial.js';
import type { GateOptions } from '../gate/rule.js';
import {
  checkMandateRequirements,
  filterPowersVisibleToClient,
  type CredentialTypeInfo,
} from '../mandate/requirements.js';
import { Unauthenticated } from '../tokens/bearer.js';
import { memoizePerCaller } from '../tokens/caller-cache.js';
import { MandateStatusUnavailable, type AuthenticatedCaller, type SessionClaims } from '../session/caller.js';
import type { SessionStore } from '../session/session-store.js';
import type { SiteOptions } from './site.js';

export interface SiteTokenCheckDeps {
  sessions: SessionStore;
  verifier: SessionCredentialTypesResolver;
  gate: Pick<GateOptions, 'organization'>;
}

export interface SiteTokenCheckResult {
  /** The caller, with the powers reduced to those in the site's domains. */
  caller: AuthenticatedCaller;
  denial?: Denial;
}

export function createSiteTokenRequirementsCheck(
  deps: SiteTokenCheckDeps,
  { requires, domains }: SiteOptions,
): (caller: AuthenticatedCaller) => SiteTokenCheckResult | Promise<SiteTokenCheckResult> {
  const scope = { organization: deps.gate.organization, domains };

  /** The credential's types are needed even if the site requires none, as a type may be accepted by one client only. */
  async function loadCredentialTypes(claims: SessionClaims): Promise<CredentialTypeInfo> {
    const session = await deps.sessions.find(claims.sid);
    if (!session) throw new Unauthenticated('Bearer', 'session_ended', 'The session has ended.', claims);
    return deps.verifier.resolveSessionTypes(session).catch((error: unknown) => {
      const { transient, reason, message } = refusalOrRethrow(error);
      throw transient
        ? new MandateStatusUnavailable(reason, message, claims)
        : new Unauthenticated('Bearer', reason, message, claims);
    });
  }

  function checkSitePolicy(caller: AuthenticatedCaller, types: CredentialTypeInfo): SiteTokenCheckResult {
    const { claims, participant } = caller;
    const powers = filterPowersVisibleToClient(claims.powers, requires.powers, scope);
    const result: SiteTokenCheckResult = { caller: { ...caller, claims: { ...claims, powers } } };
    try {
      checkMandateRequirements({ ...types, powers: claims.powers, participant }, requires, scope);
    } catch (error) {
      const refusal = refusalOrRethrow(error);
      result.denial = refusal.transient
        ? createUnavailableDenial(refusal)
        : createForbiddenDenial(refusal.reason, refusal.message, claims);
    }
    return result;
  }

  return memoizePerCaller(loadCredentialTypes, checkSitePolicy);
}
