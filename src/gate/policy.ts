// Authorises a request against the gate's rules. The code is pure: the caller has already been authenticated.
import { powerMatchesQuery, getServicePowerTypesAndDomains } from '../mandate/grants.js';
import type { Power } from '../mandate/model.js';
import { isSameOrganization } from '../mandate/taxonomy.js';
import type { SessionClaims } from '../session/caller.js';
import { createForbiddenDenial, createWrongAudienceDenial, createUnavailableDenial, type Denial } from './denial.js';
import { percentDecodeSegmentOnce } from './path.js';
import type { GateOptions, GateRule, PowerName } from './rule.js';
import {
  createRuleSelector,
  RULE_MATCH_FAILURE_MESSAGES,
  type GateRequest,
  type RuleMatch,
  type RuleSelector,
} from './select.js';

export interface CallerIdentity {
  claims: SessionClaims;
  participant: boolean | undefined;
  participantsUnavailable?: boolean;
}

export interface AllowDecision {
  status: 200;
  /** The index in `gate.rules` of the rule that matched the request. */
  rule?: number;
  /** The power in the caller's mandate that granted access. Undefined if no power was required. */
  power?: Power;
}

/** The domain, organisation and token audiences of the protected API, against which powers and tokens are checked. */
export type ProtectedApiIdentity = Omit<GateOptions, 'rules' | 'preflights'>;

/** What a rule requires of a caller. `organization` is the organisation id taken from the request's path. */
export type AccessRequirement = Pick<GateRule, 'power' | 'participant' | 'audiences'> & { organization?: string };

function createMissingPowerDenial(missingPower: PowerName, scope: ProtectedApiIdentity, claims: SessionClaims): Denial {
  const where = `domain ${scope.domain}${scope.organization ? ` or for organisation ${scope.organization}` : ''}`;
  const message = `This needs the power ${missingPower.function} ${missingPower.action} in ${where}.`;
  return { ...createForbiddenDenial('insufficient_power', message, claims), missingPower };
}

export function evaluateAccessRequirement(
  requirement: AccessRequirement,
  scope: ProtectedApiIdentity,
  identity: CallerIdentity,
): AllowDecision | Denial {
  const { claims, participant, participantsUnavailable } = identity;
  const { power: requiredPower, audiences = scope.audiences } = requirement;
  const { aud } = claims;
  if (
    audiences &&
    !(typeof aud === 'string' ? audiences.includes(aud) : aud.some((audience) => audiences.includes(audience)))
  ) {
    return createWrongAudienceDenial(claims);
  }
  if (requirement.organization !== undefined && !isSameOrganization(requirement.organization, claims.organization.id)) {
    return createForbiddenDenial(
      'organization_mismatch',
      "The path names another organisation than the caller's.",
      claims,
    );
  }
  let power: Power | undefined;
  if (requiredPower) {
    const query = {
      scopes: getServicePowerTypesAndDomains(scope),
      function: requiredPower.function,
      action: requiredPower.action,
    };
    power = claims.powers.find((candidate) => powerMatchesQuery(candidate, query));
    if (!power) return createMissingPowerDenial(requiredPower, scope, claims);
  }
  if (requirement.participant && participant !== true) {
    if (participantsUnavailable) {
      return createUnavailableDenial({
        reason: 'organization_not_participant',
        message: 'The list of participants cannot be read.',
      });
    }
    return createForbiddenDenial(
      'organization_not_participant',
      "The caller's organisation is not a listed participant.",
      claims,
    );
  }
  return { status: 200, rule: undefined, power };
}

function toAccessRequirement(
  { entry: { rule, pattern }, segments }: RuleMatch,
  { extraRuleAudiences }: GatePolicyOptions,
): AccessRequirement {
  const requirement =
    extraRuleAudiences && rule.audiences ? { ...rule, audiences: extraRuleAudiences.concat(rule.audiences) } : rule;
  if (rule.organizationParameter === undefined) return requirement;
  const position = pattern.findIndex((part) => 'parameter' in part && part.parameter === rule.organizationParameter);
  const segment = segments.filter(({ normalized }) => normalized !== '')[position];
  return { ...requirement, organization: segment ? percentDecodeSegmentOnce(segment) : '' };
}

export interface GatePolicy {
  /** Allows a request that has no token, if every applicable rule says `allow: anyone`. */
  allowAnonymous(request: GateRequest): AllowDecision | undefined;
  /**
   * Allows a CORS preflight, if every rule for the requested method permits preflights and none says `allow: nobody`.
   */
  allowPreflight(request: GateRequest, requestedMethod: string): AllowDecision | undefined;
  decide(request: GateRequest, identity: CallerIdentity): AllowDecision | Denial;
}

const deniesEveryone = ({ entry }: RuleMatch): boolean => entry.rule.allow === 'nobody';

/**
 * True if a rule that matches the OPTIONS request itself forbids the CORS preflight. Only a rule that lists OPTIONS in
 * its `methods` can do so; a catch-all rule cannot.
 */
const blocksPreflight = ({ entry: { rule, methods } }: RuleMatch): boolean =>
  methods !== undefined && (rule.allow === 'nobody' || rule.preflights === false);

export interface GatePolicyOptions extends Omit<GateOptions, 'rules'> {
  /** Token audiences that are accepted in addition to those of a rule that lists its own `audiences`. */
  extraRuleAudiences?: string[];
}

export const createGatePolicy = (options: GateOptions): GatePolicy =>
  createGatePolicyFromSelector(createRuleSelector(options.rules), options);

/** Creates a policy from rules that are already compiled, so that many sites can share one copy of the rules. */
export function createGatePolicyFromSelector(select: RuleSelector, options: GatePolicyOptions): GatePolicy {
  const allowsPreflight = (match: RuleMatch): boolean =>
    !deniesEveryone(match) && (match.entry.rule.preflights ?? options.preflights ?? true);

  function allowIfEveryRule(request: GateRequest, passes: (match: RuleMatch) => boolean): AllowDecision | undefined {
    const rules = select(request);
    return Array.isArray(rules) && rules.every(passes) ? { status: 200, rule: rules[0]?.entry.index } : undefined;
  }

  return {
    allowAnonymous: (request) => allowIfEveryRule(request, ({ entry }) => entry.rule.allow === 'anyone'),

    allowPreflight(request, requestedMethod) {
      const optionsRules = select(request);
      if (Array.isArray(optionsRules) && optionsRules.some(blocksPreflight)) return undefined;
      return allowIfEveryRule({ ...request, method: requestedMethod }, allowsPreflight);
    },

    decide(request, identity) {
      const rules = select(request);
      if (typeof rules === 'string') {
        return createForbiddenDenial(rules, RULE_MATCH_FAILURE_MESSAGES[rules], identity.claims);
      }
      const allow: AllowDecision = { status: 200, rule: rules[0]?.entry.index, power: undefined };
      for (const match of rules) {
        const outcome = deniesEveryone(match)
          ? createForbiddenDenial('denied_by_rule', 'A rule refuses this request.', identity.claims)
          : evaluateAccessRequirement(toAccessRequirement(match, options), options, identity);
        if (outcome.status !== 200) return { ...outcome, rule: match.entry.index };
        allow.power ??= outcome.power;
      }
      return allow;
    },
  };
}
