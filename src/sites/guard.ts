// The gate's decision at a site.
import type { IsAppOrigin } from '../gate/cors.js';
import { sendDenial, type Denial } from '../gate/denial.js';
import type { ForwardedRequest } from '../gate/forwarded.js';
import { sendGrant } from '../gate/allow.js';
import { anonymously, byRules, decideOn, type Decision, type Guard } from '../gate/guard.js';
import { createPolicy, type Policy } from '../gate/policy.js';
import type { GateOptions, GateRule } from '../gate/rule.js';
import type { Uses } from '../oidc/deps.js';
import { offersToken } from '../tokens/bearer.js';
import type { Caller } from '../session/caller.js';
import { comesFrom, mayChangeSomething } from './fetch-metadata.js';
import { othersCookies } from './cookies.js';
import type { ProtectedSite } from './protected-site.js';
import { refuse, type RefusalParts } from './refusals.js';
import type { UnknownSite } from './site.js';
import { createTokenTerms, type Held, type TermsParts } from './token-policy.js';

export type GuardParts = RefusalParts & TermsParts & Uses<'callerOf'> & { isAppOrigin: IsAppOrigin };

export const CROSS_ORIGIN: Denial = {
  status: 403,
  error: 'access_denied',
  reason: 'cross_origin',
  message: "A request that may change something has to come from the site's own origin.",
};

function refuseAll(message: string): Guard {
  const denial: Denial = { status: 403, error: 'invalid_request', reason: 'request_unknown', message };
  return {
    decide: () => ({ outcome: denial }),
    send: (res, _request, _decision, requestId) => sendDenial(res, denial, requestId),
  };
}

/** For a request that may be for a site, where the gate cannot tell which. */
export const UNKNOWN_SITE_GUARDS: Record<UnknownSite, Guard> = {
  unreadable: refuseAll('The host cannot be read, so it may be that of a site.'),
  ambiguous: refuseAll(
    "Several sites have this name, and the host's port is that of none, or not the one in the proxy's X-Lear-Site.",
  ),
};

/** Only for a gate with no rules at all, or a rule with a misspelt host would leave its site open. */
const DEFAULT_RULES: GateRule[] = [{ path: '/', allow: 'authenticated' }];

/** The site's origin stands in for `gate.audiences`, and beside a rule's own. It is also a cookie's audience. */
function policyAt(origin: string, gate: GateOptions): Policy {
  const audiences = [origin, `${origin}/`];
  const written = gate.rules.length > 0 ? gate.rules : DEFAULT_RULES;
  const rules = written.map((rule) => ({ ...rule, audiences: [...audiences, ...(rule.audiences ?? [])] }));
  // Many back ends of sites ignore the method, and would answer a preflight with the page.
  return createPolicy({ ...gate, rules, preflights: false });
}

export function createSiteGuard(parts: GuardParts, site: ProtectedSite): Guard {
  const policy = policyAt(site.origin, parts.gate);
  const holdToTerms = createTokenTerms(parts, site);

  function byToken(request: ForwardedRequest, caller: Caller): Decision | Promise<Decision> {
    const decide = ({ caller: narrowed, denial }: Held): Decision => {
      const decision = byRules(policy, request, narrowed);
      return denial && decision.outcome.status === 200 ? { outcome: denial, asker: caller } : decision;
    };
    const held = holdToTerms(caller);
    return held instanceof Promise ? held.then(decide) : decide(held);
  }

  function byCookie(request: ForwardedRequest, visitor: Caller): Decision {
    const foreign = !comesFrom(site.origin, request.headers) && mayChangeSomething(request);
    return foreign ? { outcome: CROSS_ORIGIN, asker: visitor } : byRules(policy, request, visitor);
  }

  /** Browsers send the cookie unasked, so one that is of no use must not close a public page. */
  function orAnonymously(request: ForwardedRequest, decision: Decision): Decision {
    const outcome = decision.outcome.status === 200 ? undefined : anonymously(policy, request, parts.isAppOrigin);
    return outcome ? { outcome } : decision;
  }

  return {
    decide(request) {
      if (offersToken(request.authorization)) {
        return decideOn(
          () => parts.callerOf(request),
          (caller) => byToken(request, caller),
        );
      }
      const decision = decideOn(
        () => site.visitorOf(site.cookies.session(request.headers)),
        (visitor) => byCookie(request, visitor),
      );
      return decision instanceof Promise
        ? decision.then((made) => orAnonymously(request, made))
        : orAnonymously(request, decision);
    },

    send(res, request, { outcome, asker }, requestId) {
      if (outcome.status === 200) sendGrant(res, outcome, asker?.claims, othersCookies(request.headers));
      else refuse(parts, site, res, { request, denial: outcome, requestId });
    },
  };
}
