// Rules that are valid, and probably not what was meant.
import { METHODS } from 'node:http';
import { distance } from 'fastest-levenshtein';
import {
  DOME_DOMAIN,
  foldCase,
  includesIgnoreCase,
  normalizeSpelling,
  DOME_ACTIONS_BY_FUNCTION,
} from '../mandate/taxonomy.js';
import { listHostPatterns, parseHost, parseHostPattern } from './host.js';
import {
  getRuleMethods,
  getParameterNames,
  parsePathPattern,
  type RuleIssue,
  type GateOptions,
  type GateRule,
} from './rule.js';

const MAX_TYPO_DISTANCE = 2;

/** The name that this one is a slip of the keyboard away from. */
function findSimilarName(name: string, known: readonly string[]): string | undefined {
  if (includesIgnoreCase(known, name)) return undefined;
  const slips = name.length > 4 ? MAX_TYPO_DISTANCE : 1;
  return known.find((candidate) => distance(foldCase(name), foldCase(candidate)) <= slips);
}

function coversHostAndPath(earlier: GateRule, later: GateRule): boolean {
  if (earlier.host !== undefined) {
    const hosts = later.host === undefined ? [] : listHostPatterns(parseHostPattern(later.host) ?? '');
    if (!hosts.includes(parseHostPattern(earlier.host) ?? '')) return false;
  }
  const pattern = parsePathPattern(later.path) ?? [];
  const covered = parsePathPattern(earlier.path)?.every((segment, at) => {
    const other = pattern[at];
    return other !== undefined && ('parameter' in segment || ('exact' in other && other.exact === segment.exact));
  });
  return covered === true;
}

/** The positions of the earlier rules that between them take every request that this one would match. */
function findShadowingRules(rule: GateRule, earlier: GateRule[]): number[] {
  const shadows = [...(getRuleMethods(rule) ?? ['any'])].map((method) =>
    earlier.findIndex((other) => (getRuleMethods(other)?.has(method) ?? true) && coversHostAndPath(other, rule)),
  );
  return shadows.includes(-1) ? [] : [...new Set(shadows)];
}

function* findPowerWarnings({ power }: GateRule): Generator<RuleIssue> {
  if (!power) return;
  const meant = findSimilarName(power.function, Object.keys(DOME_ACTIONS_BY_FUNCTION));
  if (meant) {
    yield {
      path: ['power', 'function'],
      message: `"${power.function}" is not in DOME's taxonomy; did you mean "${meant}"?`,
    };
  }
  const known = meant ?? normalizeSpelling.function(power.function);
  const actions = Object.hasOwn(DOME_ACTIONS_BY_FUNCTION, known) ? DOME_ACTIONS_BY_FUNCTION[known] : undefined;
  if (!actions || includesIgnoreCase(actions, power.action)) return;
  const action = findSimilarName(power.action, actions);
  const advice = action ? `did you mean "${action}"?` : `it has ${actions.join(', ')}`;
  yield {
    path: ['power', 'action'],
    message: `"${power.action}" is not an action of ${known} in DOME's taxonomy; ${advice}`,
  };
}

function* findRuleWarnings(rule: GateRule, earlier: GateRule[]): Generator<RuleIssue> {
  const shadows = findShadowingRules(rule, earlier).map((index) => `rules[${index}] (${earlier[index]?.path})`);
  if (shadows.length > 0) {
    yield { path: [], message: `can never match: its requests all go to ${shadows.join(' and ')}; move it up` };
  }
  for (const [index, method] of (rule.methods ?? []).entries()) {
    if (includesIgnoreCase(METHODS, method)) continue;
    const meant = findSimilarName(method, METHODS);
    const advice = meant ? `did you mean "${meant}"?` : 'leave methods out to match all';
    yield { path: ['methods', index], message: `"${method}" is not a known HTTP method; ${advice}` };
  }
  const unbound = getParameterNames(parsePathPattern(rule.path) ?? []).find((name) => /^org/i.test(name));
  if (unbound && rule.organizationParameter === undefined && rule.allow !== 'anyone' && rule.allow !== 'nobody') {
    const message = `{${unbound}} matches any organisation; to admit only the caller's own, add organizationParameter: ${unbound}`;
    yield { path: ['path'], message };
  }
  yield* findPowerWarnings(rule);
}

export function findGateWarnings({ domain, rules }: GateOptions): RuleIssue[] {
  const warnings = rules.flatMap((rule, index) =>
    [...findRuleWarnings(rule, rules.slice(0, index))].map(({ path, message }) => ({
      path: ['rules', index, ...path],
      message,
    })),
  );
  if (findSimilarName(domain, [DOME_DOMAIN]))
    warnings.unshift({ path: ['domain'], message: `did you mean "${DOME_DOMAIN}"?` });
  return warnings;
}

type GateWithSites = GateOptions & { sites: { origin: string }[] };

/** Whether a rule asks for a token at some host that is not a site. */
function protectsApi({ allow, host }: GateRule, { sites }: GateWithSites): boolean {
  if (allow === 'anyone' || allow === 'nobody') return false;
  return !host || !sites.some(({ origin }) => parseHost(new URL(origin).host) === parseHostPattern(host));
}

export function preflightWarnings(gate: GateWithSites): RuleIssue[] {
  if (gate.preflights !== undefined || !gate.rules.some((rule) => protectsApi(rule, gate))) return [];
  const message =
    'is not set, so CORS preflights reach the API without a token; write false, or true if browser apps on other origins call it and it returns no data to OPTIONS';
  return [{ path: ['preflights'], message }];
}

/** One warning for all the rules that take any app's token. At a site none does: its origin is the audience. */
export function findAudienceWarnings(gate: GateWithSites): RuleIssue[] {
  const open = gate.rules.flatMap((rule, index) =>
    !gate.audiences && !rule.audiences && protectsApi(rule, gate) ? [index] : [],
  );
  if (open.length === 0) return [];
  const which = open.map((index) => `rules[${index}]`).join(', ');
  const message = `without audiences, any app's token opens the API (${which}); set gate.audiences or the rule's own`;
  return [{ path: ['rules', ...open.slice(0, 1)], message }];
}
