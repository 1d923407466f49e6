// The gate's decision at a site.
import type { IsClientOrigin } from '../gate/cors.js';
import { sendDenial, type Denial } from '../gate/denial.js';
import type { ForwardedRequest } from '../gate/forwarded.js';
import {
  allowWithoutToken,
  decideByRules,
  authenticateAndDecide,
  sendAllow,
  type GateDecision,
  type Guard,
} from '../gate/guard.js';
import { createPolicyWithSelector, type GatePolicy } from '../gate/policy.js';
import type { GateOptions, GateRule } from '../gate/rule.js';
import { createRuleSelector } from '../gate/select.js';
import type { PickDeps } from '../oidc/deps.js';
import { hasAccessToken } from '../tokens/bearer.js';
import type { Caller } from '../session/caller.js';
import { isSameOriginRequest, isStateChangingRequest } from './fetch-metadata.js';
import { stripGatewayCookies } from './cookies.js';
import type { ProtectedSite } from './protected-site.js';
import { sendSiteRefusal, type SiteRefusalDeps } from './refusals.js';
import type { UnknownSite } from './site.js';
import { createTokenPolicyCheck, type TokenPolicyResult, type TokenPolicyDeps } from './token-policy.js';

export type SiteGuardDeps = SiteRefusalDeps &
  TokenPolicyDeps &
  PickDeps<'authenticateRequest'> & { isAppOrigin: IsClientOrigin };

export const CROSS_ORIGIN_DENIAL: Denial = {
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

/**
 * Compiles the gate's rules once, and returns a function that creates a site's policy from them. At a site, the site's
 * origin replaces `gate.audiences` and is accepted in addition to a rule's own `audiences`. A session cookie's audience
 * is that origin too.
 */
export function createSitePolicyFactory({ domain, organization, rules }: GateOptions): (origin: string) => GatePolicy {
  const select = createRuleSelector(rules.length > 0 ? rules : DEFAULT_RULES);
  return (origin) => {
    const audiences = [origin, `${origin}/`];
    // CORS preflights are off by default at a site: many back ends ignore the method and would answer with the page.
    const preflights = false;
    return createPolicyWithSelector(select, {
      domain,
      organization,
      audiences,
      extraRuleAudiences: audiences,
      preflights,
    });
  };
}

export function createSiteGuard(parts: SiteGuardDeps, site: ProtectedSite, policy: GatePolicy): Guard {
  const holdToTerms = createTokenPolicyCheck(parts, site);

  function byToken(request: ForwardedRequest, caller: Caller): GateDecision | Promise<GateDecision> {
    const decide = ({ caller: narrowed, denial }: TokenPolicyResult): GateDecision => {
      const decision = decideByRules(policy, request, narrowed);
      return denial && decision.outcome.status === 200 ? { outcome: denial, principal: caller } : decision;
    };
    const held = holdToTerms(caller);
    return held instanceof Promise ? held.then(decide) : decide(held);
  }

  function byCookie(request: ForwardedRequest, visitor: Caller): GateDecision {
    const foreign = !isSameOriginRequest(site.origin, request.headers) && isStateChangingRequest(request);
    return foreign ? { outcome: CROSS_ORIGIN_DENIAL, principal: visitor } : decideByRules(policy, request, visitor);
  }

  /** Browsers send the cookie unasked, so one that is of no use must not close a public page. */
  function orAnonymously(request: ForwardedRequest, decision: GateDecision): GateDecision {
    const outcome = decision.outcome.status === 200 ? undefined : allowWithoutToken(policy, request, parts.isAppOrigin);
    return outcome ? { outcome } : decision;
  }

  return {
    decide(request) {
      if (hasAccessToken(request.authorization)) {
        return authenticateAndDecide(
          () => parts.authenticateRequest(request),
          (caller) => byToken(request, caller),
        );
      }
      const decision = authenticateAndDecide(
        () => site.authenticateCookie(site.cookies.getSession(request.headers)),
        (visitor) => byCookie(request, visitor),
      );
      return decision instanceof Promise
        ? decision.then((made) => orAnonymously(request, made))
        : orAnonymously(request, decision);
    },

    send(res, request, { outcome, principal }, requestId) {
      if (outcome.status === 200) sendAllow(res, outcome, principal?.claims, stripGatewayCookies(request.headers));
      else sendSiteRefusal(parts, site, res, { request, denial: outcome, requestId });
    },
  };
}
