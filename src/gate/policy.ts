// Decides a request by the rules. Pure: who the caller is has been settled before.
import { grants, serviceScopes } from '../mandate/grants.js';
import type { Power } from '../mandate/model.js';
import { isSameOrganization } from '../mandate/taxonomy.js';
import type { SessionClaims } from '../session/caller.js';
import { denyForbidden, denyWrongAudience, denyUnavailable, type Denial } from './denial.js';
import { decodeSegment } from './path.js';
import type { GateOptions, GateRule, PowerName } from './rule.js';
import {
  createRuleSelector,
  NO_MATCH_MESSAGES,
  type GateRequest,
  type RuleMatch,
  type RuleSelector,
} from './select.js';

export interface CallerIdentity {
  claims: SessionClaims;
  participant: boolean | undefined;
  participantsUnavailable?: boolean;
}

export interface Allow {
  status: 200;
  /** The position of the rule that matched. */
  rule?: number;
  /** The power that granted access, where one was needed. */
  power?: Power;
}

/** Whom the API belongs to. */
export type ApiScope = Omit<GateOptions, 'rules' | 'preflights'>;

/** What a rule asks of a caller, with the organisation that the path names. */
export type AccessRequirement = Pick<GateRule, 'power' | 'participant' | 'audiences'> & { organization?: string };

function denyMissingPower(missingPower: PowerName, scope: ApiScope, claims: SessionClaims): Denial {
  const where = `domain ${scope.domain}${scope.organization ? ` or for organisation ${scope.organization}` : ''}`;
  const message = `This needs the power ${missingPower.function} ${missingPower.action} in ${where}.`;
  return { ...denyForbidden('insufficient_power', message, claims), missingPower };
}

export function checkAccess(demand: AccessRequirement, scope: ApiScope, identity: CallerIdentity): Allow | Denial {
  const { claims, participant, participantsUnavailable } = identity;
  const { power: needed, audiences = scope.audiences } = demand;
  const { aud } = claims;
  if (audiences && !(typeof aud === 'string' ? audiences.includes(aud) : aud.some((one) => audiences.includes(one)))) {
    return denyWrongAudience(claims);
  }
  if (demand.organization !== undefined && !isSameOrganization(demand.organization, claims.organization.id)) {
    return denyForbidden('organization_mismatch', "The path names another organisation than the caller's.", claims);
  }
  let power: Power | undefined;
  if (needed) {
    const query = { scopes: serviceScopes(scope), function: needed.function, action: needed.action };
    power = claims.powers.find((held) => grants(held, query));
    if (!power) return denyMissingPower(needed, scope, claims);
  }
  if (demand.participant && participant !== true) {
    if (participantsUnavailable) {
      return denyUnavailable({
        reason: 'organization_not_participant',
        message: 'The list of participants cannot be read.',
      });
    }
    return denyForbidden(
      'organization_not_participant',
      "The caller's organisation is not a listed participant.",
      claims,
    );
  }
  return { status: 200, rule: undefined, power };
}

function toAccessRequirement(
  { entry: { rule, pattern }, segments }: RuleMatch,
  { extraRuleAudiences }: PolicyOptions,
): AccessRequirement {
  const requirement =
    extraRuleAudiences && rule.audiences ? { ...rule, audiences: extraRuleAudiences.concat(rule.audiences) } : rule;
  if (rule.organizationParameter === undefined) return requirement;
  const position = pattern.findIndex((part) => 'parameter' in part && part.parameter === rule.organizationParameter);
  const segment = segments.filter(({ normalized }) => normalized !== '')[position];
  return { ...requirement, organization: segment ? decodeSegment(segment) : '' };
}

export interface GatePolicy {
  /** The grant for a request with no token, if every rule that it has to pass admits anyone. */
  allowAnonymous(request: GateRequest): Allow | undefined;
  /** The grant for a preflight, if the rules for the method that it asks about allow preflights and admit someone. */
  allowPreflight(request: GateRequest, asked: string): Allow | undefined;
  decide(request: GateRequest, identity: CallerIdentity): Allow | Denial;
}

const deniesEveryone = ({ entry }: RuleMatch): boolean => entry.rule.allow === 'nobody';

/** For a rule that matches the preflight itself. Only one that names OPTIONS counts, not a last rule for all the rest. */
const blocksPreflight = ({ entry: { rule, methods } }: RuleMatch): boolean =>
  methods !== undefined && (rule.allow === 'nobody' || rule.preflights === false);

export interface PolicyOptions extends Omit<GateOptions, 'rules'> {
  /** Token audiences that are accepted in addition to those of a rule that lists its own `audiences`. */
  extraRuleAudiences?: string[];
}

export const createPolicy = (options: GateOptions): GatePolicy =>
  createPolicyWithSelector(createRuleSelector(options.rules), options);

/** Creates a policy from rules that are already compiled, so that many sites can share one copy of the rules. */
export function createPolicyWithSelector(select: RuleSelector, options: PolicyOptions): GatePolicy {
  const allowsPreflight = (selected: RuleMatch): boolean =>
    !deniesEveryone(selected) && (selected.entry.rule.preflights ?? options.preflights ?? true);

  function grantIf(request: GateRequest, passes: (selected: RuleMatch) => boolean): Allow | undefined {
    const rules = select(request);
    return Array.isArray(rules) && rules.every(passes) ? { status: 200, rule: rules[0]?.entry.index } : undefined;
  }

  return {
    allowAnonymous: (request) => grantIf(request, ({ entry }) => entry.rule.allow === 'anyone'),

    allowPreflight(request, asked) {
      const own = select(request);
      if (Array.isArray(own) && own.some(blocksPreflight)) return undefined;
      return grantIf({ ...request, method: asked }, allowsPreflight);
    },

    decide(request, identity) {
      const rules = select(request);
      if (typeof rules === 'string') return denyForbidden(rules, NO_MATCH_MESSAGES[rules], identity.claims);
      const grant: Allow = { status: 200, rule: rules[0]?.entry.index, power: undefined };
      for (const selected of rules) {
        const outcome = deniesEveryone(selected)
          ? denyForbidden('denied_by_rule', 'A rule refuses this request.', identity.claims)
          : checkAccess(toAccessRequirement(selected, options), options, identity);
        if (outcome.status !== 200) return { ...outcome, rule: selected.entry.index };
        grant.power ??= outcome.power;
      }
      return grant;
    },
  };
}
