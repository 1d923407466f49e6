// Decides a request by the rules. Pure: who the caller is has been settled before.
import { grants, serviceScopes } from '../mandate/grants.js';
import type { Power } from '../mandate/model.js';
import { sameOrganization } from '../mandate/taxonomy.js';
import type { SessionClaims } from '../session/caller.js';
import { forbidden, otherAudience, unchecked, type Denial } from './denial.js';
import { valueOf } from './path.js';
import type { GateOptions, GateRule, PowerName } from './rule.js';
import { createSelector, UNMATCHED, type GateRequest, type Selected } from './select.js';

export interface Identity {
  claims: SessionClaims;
  participant: boolean | undefined;
  participantsUnavailable?: boolean;
}

export interface Grant {
  status: 200;
  /** The position of the rule that matched. */
  rule?: number;
  /** The power that granted access, where one was needed. */
  power?: Power;
}

/** Whom the API belongs to. */
export type Scope = Omit<GateOptions, 'rules' | 'preflights'>;

/** What a rule asks of a caller, with the organisation that the path names. */
export type Demand = Pick<GateRule, 'power' | 'participant' | 'audiences'> & { organization?: string };

function lacksPower(missingPower: PowerName, scope: Scope, claims: SessionClaims): Denial {
  const where = `domain ${scope.domain}${scope.organization ? ` or for organisation ${scope.organization}` : ''}`;
  const message = `This needs the power ${missingPower.function} ${missingPower.action} in ${where}.`;
  return { ...forbidden('insufficient_power', message, claims), missingPower };
}

export function judge(demand: Demand, scope: Scope, identity: Identity): Grant | Denial {
  const { claims, participant, participantsUnavailable } = identity;
  const { power: needed, audiences = scope.audiences } = demand;
  const { aud } = claims;
  if (audiences && !(typeof aud === 'string' ? audiences.includes(aud) : aud.some((one) => audiences.includes(one)))) {
    return otherAudience(claims);
  }
  if (demand.organization !== undefined && !sameOrganization(demand.organization, claims.organization.id)) {
    return forbidden('organization_mismatch', "The path names another organisation than the caller's.", claims);
  }
  let power: Power | undefined;
  if (needed) {
    const query = { scopes: serviceScopes(scope), function: needed.function, action: needed.action };
    power = claims.powers.find((held) => grants(held, query));
    if (!power) return lacksPower(needed, scope, claims);
  }
  if (demand.participant && participant !== true) {
    if (participantsUnavailable) {
      return unchecked({ reason: 'organization_not_participant', message: 'The list of participants cannot be read.' });
    }
    return forbidden('organization_not_participant', "The caller's organisation is not a listed participant.", claims);
  }
  return { status: 200, rule: undefined, power };
}

function demandOf({ entry: { rule, pattern }, segments }: Selected): Demand {
  if (rule.organizationParameter === undefined) return rule;
  const at = pattern.findIndex((part) => 'parameter' in part && part.parameter === rule.organizationParameter);
  const segment = segments.filter(({ loose }) => loose !== '')[at];
  return { ...rule, organization: segment ? valueOf(segment) : '' };
}

export interface Policy {
  /** The grant for a request with no token, if every rule that it has to pass admits anyone. */
  admitsAnyone(request: GateRequest): Grant | undefined;
  /** The grant for a preflight, if the rules for the method that it asks about allow preflights and admit someone. */
  admitsPreflight(request: GateRequest, asked: string): Grant | undefined;
  decide(request: GateRequest, identity: Identity): Grant | Denial;
}

const refusesAll = ({ entry }: Selected): boolean => entry.rule.allow === 'nobody';

/** For a rule that matches the preflight itself. Only one that names OPTIONS counts, not a last rule for all the rest. */
const blocksPreflight = ({ entry: { rule, methods } }: Selected): boolean =>
  methods !== undefined && (rule.allow === 'nobody' || rule.preflights === false);

export function createPolicy(options: GateOptions): Policy {
  const select = createSelector(options.rules);
  const allowsPreflight = (selected: Selected): boolean =>
    !refusesAll(selected) && (selected.entry.rule.preflights ?? options.preflights ?? true);

  function grantIf(request: GateRequest, passes: (selected: Selected) => boolean): Grant | undefined {
    const rules = select(request);
    return Array.isArray(rules) && rules.every(passes) ? { status: 200, rule: rules[0]?.entry.index } : undefined;
  }

  return {
    admitsAnyone: (request) => grantIf(request, ({ entry }) => entry.rule.allow === 'anyone'),

    admitsPreflight(request, asked) {
      const own = select(request);
      if (Array.isArray(own) && own.some(blocksPreflight)) return undefined;
      return grantIf({ ...request, method: asked }, allowsPreflight);
    },

    decide(request, identity) {
      const rules = select(request);
      if (typeof rules === 'string') return forbidden(rules, UNMATCHED[rules], identity.claims);
      const grant: Grant = { status: 200, rule: rules[0]?.entry.index, power: undefined };
      for (const selected of rules) {
        const outcome = refusesAll(selected)
          ? forbidden('denied_by_rule', 'A rule refuses this request.', identity.claims)
          : judge(demandOf(selected), options, identity);
        if (outcome.status !== 200) return { ...outcome, rule: selected.entry.index };
        grant.power ??= outcome.power;
      }
      return grant;
    },
  };
}
