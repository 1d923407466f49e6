// The forward-auth decision for a protected site, where callers authenticate with a session cookie or an access token.
import type { IsClientOrigin } from '../gate/cors.js';
import { sendDenial, type Denial } from '../gate/denial.js';
import type { ForwardedRequest } from '../gate/forwarded.js';
import {
  allowIfPublicOrPreflight,
  decideByRules,
  authenticateAndDecide,
  sendAllowWithIdentityHeaders,
  type GateDecision,
  type GateCheckStrategy,
} from '../gate/guard.js';
import { createGatePolicyFromSelector, type GatePolicy } from '../gate/policy.js';
import type { GateOptions, GateRule } from '../gate/rule.js';
import { createRuleSelector } from '../gate/select.js';
import type { PickProviderDeps } from '../oidc/deps.js';
import { hasAccessToken } from '../tokens/bearer.js';
import type { AuthenticatedCaller } from '../session/caller.js';
import { isSameOriginRequest, needsCsrfProtection } from './fetch-metadata.js';
import { stripGatewayCookies } from './cookies.js';
import type { ProtectedSite } from './protected-site.js';
import { sendSiteDenialOrLoginRedirect, type SiteRefusalDeps } from './refusals.js';
import type { SiteLookupFailure } from './site.js';
import {
  createSiteTokenRequirementsCheck,
  type SiteTokenCheckResult,
  type SiteTokenCheckDeps,
} from './token-policy.js';

export type SiteGuardDeps = SiteRefusalDeps &
  SiteTokenCheckDeps &
  PickProviderDeps<'authenticateRequest'> & { isAppOrigin: IsClientOrigin };

export const CROSS_ORIGIN_DENIAL: Denial = {
  status: 403,
  error: 'access_denied',
  reason: 'cross_origin',
  message: "A request that may change something has to come from the site's own origin.",
};

function createDenyAllGuard(message: string): GateCheckStrategy {
  const denial: Denial = { status: 403, error: 'invalid_request', reason: 'request_unknown', message };
  return {
    decide: () => ({ outcome: denial }),
    send: (res, _request, _decision, requestId) => sendDenial(res, denial, requestId),
  };
}

/**
 * Guards that deny every request. They are used when a request may be for a protected site, but its host does not
 * identify which site.
 */
export const UNKNOWN_SITE_DENY_ALL_GUARDS: Record<SiteLookupFailure, GateCheckStrategy> = {
  unreadable: createDenyAllGuard('The host cannot be read, so it may be that of a site.'),
  ambiguous: createDenyAllGuard(
    "Several sites have this name, and the host's port is that of none, or not the one in the proxy's X-Lear-Site.",
  ),
};

/**
 * Sites use these default rules only if `gate.rules` is empty. Using them for every site without a rule of its own
 * would leave a site open when its rule's host is misspelt.
 */
const DEFAULT_SITE_ACCESS_RULES: GateRule[] = [{ path: '/', allow: 'authenticated' }];

/**
 * Compiles the gate's rules once, and returns a function that creates a site's policy from them. At a site, the site's
 * origin replaces `gate.audiences` and is accepted in addition to a rule's own `audiences`. A session cookie's audience
 * is that origin too.
 */
export function createSitePolicyFactory({ domain, organization, rules }: GateOptions): (origin: string) => GatePolicy {
  const select = createRuleSelector(rules.length > 0 ? rules : DEFAULT_SITE_ACCESS_RULES);
  return (origin) => {
    const audiences = [origin, `${origin}/`];
    // CORS preflights are off by default at a site: many back ends ignore the method and would answer with the page.
    const preflights = false;
    return createGatePolicyFromSelector(select, {
      domain,
      organization,
      audiences,
      extraRuleAudiences: audiences,
      preflights,
    });
  };
}

export function createSiteGuard(deps: SiteGuardDeps, site: ProtectedSite, policy: GatePolicy): GateCheckStrategy {
  const checkTokenPolicy = createSiteTokenRequirementsCheck(deps, site);

  function decideForToken(
    request: ForwardedRequest,
    caller: AuthenticatedCaller,
  ): GateDecision | Promise<GateDecision> {
    const decide = ({ caller: narrowed, denial }: SiteTokenCheckResult): GateDecision => {
      const decision = decideByRules(policy, request, narrowed);
      return denial && decision.outcome.status === 200 ? { outcome: denial, principal: caller } : decision;
    };
    const result = checkTokenPolicy(caller);
    return result instanceof Promise ? result.then(decide) : decide(result);
  }

  function decideForCookie(request: ForwardedRequest, caller: AuthenticatedCaller): GateDecision {
    const isCrossOriginWrite = !isSameOriginRequest(site.origin, request.headers) && needsCsrfProtection(request);
    return isCrossOriginWrite
      ? { outcome: CROSS_ORIGIN_DENIAL, principal: caller }
      : decideByRules(policy, request, caller);
  }

  /**
   * Turns a denial into an anonymous allow if the path is public. Browsers send cookies automatically, so an expired or
   * insufficient session must not block a public page.
   */
  function fallBackToAnonymous(request: ForwardedRequest, decision: GateDecision): GateDecision {
    const outcome =
      decision.outcome.status === 200 ? undefined : allowIfPublicOrPreflight(policy, request, deps.isAppOrigin);
    return outcome ? { outcome } : decision;
  }

  return {
    decide(request) {
      if (hasAccessToken(request.authorization)) {
        return authenticateAndDecide(
          () => deps.authenticateRequest(request),
          (caller) => decideForToken(request, caller),
        );
      }
      const decision = authenticateAndDecide(
        () => site.authenticateCookie(site.cookies.getSession(request.headers)),
        (caller) => decideForCookie(request, caller),
      );
      return decision instanceof Promise
        ? decision.then((resolved) => fallBackToAnonymous(request, resolved))
        : fallBackToAnonymous(request, decision);
    },

    send(res, request, { outcome, principal }, requestId) {
      if (outcome.status === 200) {
        sendAllowWithIdentityHeaders(res, outcome, principal?.claims, stripGatewayCookies(request.headers));
      } else sendSiteDenialOrLoginRedirect(deps, site, res, { request, denial: outcome, requestId });
    },
  };
}
