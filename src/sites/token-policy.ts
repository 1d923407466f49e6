// A cookie's session met the site's terms at its login. A token's began at another client, so they are judged here.
import { asRefusal } from '../common/refusal.js';
import type { TypeReader } from '../credential/stored-types.js';
import { forbidden, unchecked, type Denial } from '../gate/denial.js';
import type { GateOptions } from '../gate/rule.js';
import { checkRequirements, visiblePowers, type Typed } from '../mandate/requirements.js';
import { Unauthenticated } from '../tokens/bearer.js';
import { MandateUnchecked, type Caller, type SessionClaims } from '../session/caller.js';
import type { Sessions } from '../session/session-store.js';
import type { SiteOptions } from './site.js';

export interface TermsParts {
  sessions: Sessions;
  verifier: TypeReader;
  gate: Pick<GateOptions, 'organization'>;
}

export interface Held {
  /** With only the powers in the site's domains. */
  caller: Caller;
  denial?: Denial;
}

export function createTokenTerms(parts: TermsParts, site: SiteOptions): (caller: Caller) => Held | Promise<Held> {
  const { requires, domains } = site;
  const scope = { organization: parts.gate.organization, domains };
  // The authenticator gives the same object for a token until its session's state changes.
  const judged = new WeakMap<Caller, Held | Promise<Held>>();
  // And the same claims for as long as it remembers the token.
  const typesRead = new WeakMap<SessionClaims, Typed>();

  function judge(caller: Caller, typed: Typed): Held {
    const { claims, participant } = caller;
    const powers = visiblePowers(claims.powers, requires.powers, scope);
    const held: Held = { caller: { ...caller, claims: { ...claims, powers } } };
    try {
      checkRequirements({ ...typed, powers: claims.powers, participant }, requires, scope);
    } catch (error) {
      const refusal = asRefusal(error);
      held.denial = refusal.transient ? unchecked(refusal) : forbidden(refusal.reason, refusal.message, claims);
    }
    judged.set(caller, held);
    return held;
  }

  /** Even a site that names no type has to look: the session may rest on one that counts only at another client. */
  async function judgeWithTypes(caller: Caller): Promise<Held> {
    const { claims } = caller;
    const session = await parts.sessions.find(claims.sid);
    if (!session) throw new Unauthenticated('Bearer', 'session_ended', 'The session has ended.', claims);
    const typed = await parts.verifier.typesOf(session).catch((error: unknown) => {
      const { transient, reason, message } = asRefusal(error);
      throw transient
        ? new MandateUnchecked(reason, message, claims)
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
