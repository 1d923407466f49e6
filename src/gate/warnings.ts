// Warnings about gate rules that are valid, but probably not what the operator intended.
import { METHODS } from 'node:http';
import { distance } from 'fastest-levenshtein';
import {
  DOME_DOMAIN,
  foldCase,
  includesIgnoreCase,
  POWER_FIELD_CASE_NORMALIZERS,
  DOME_ACTIONS_BY_FUNCTION,
} from '../mandate/taxonomy.js';
import { listPatternsMatchingHost, normalizeHostname, parseHostPattern } from './host.js';
import { buildRuleTree, type CompiledGateRule, type RuleTree, type RuleTreeNode } from './match.js';
import {
  getRuleMethods,
  getPathParameterNames,
  parsePathPattern,
  type RuleConfigIssue,
  type GateOptions,
  type GateRule,
  type PathPatternSegment,
} from './rule.js';

const MAX_TYPO_DISTANCE = 2;

/** Returns the known name of which `name` is probably a misspelling. Returns undefined if `name` is itself known. */
function findSimilarName(name: string, knownNames: readonly string[]): string | undefined {
  if (includesIgnoreCase(knownNames, name)) return undefined;
  const maxDistance = name.length > 4 ? MAX_TYPO_DISTANCE : 1;
  return knownNames.find((candidate) => distance(foldCase(name), foldCase(candidate)) <= maxDistance);
}

/**
 * Yields the rule tree's nodes whose normalised path is a prefix of `pattern`. Only their rules can shadow a rule with
 * that pattern.
 */
function* listRuleNodesAlongPath(
  node: RuleTreeNode | undefined,
  pattern: PathPatternSegment[],
): Generator<RuleTreeNode> {
  if (!node) return;
  yield node;
  const [segment, ...rest] = pattern;
  if (!segment) return;
  if ('normalized' in segment) yield* listRuleNodesAlongPath(node.literals.get(segment.normalized), rest);
  yield* listRuleNodesAlongPath(node.parameter, rest);
}

const pathPatternCoversAnother = (earlier: PathPatternSegment[], later: PathPatternSegment[]): boolean =>
  earlier.every((segment, position) => {
    const other = later[position];
    return other !== undefined && ('parameter' in segment || ('exact' in other && other.exact === segment.exact));
  });

/** The indexes of the earlier rules that together match every request of `rule`. Empty if `rule` can still match. */
function findShadowingRules({ anyHost, hosts }: RuleTree, rule: GateRule, index: number): number[] {
  const pattern = parsePathPattern(rule.path) ?? [];
  const hostPatterns = rule.host === undefined ? [] : listPatternsMatchingHost(parseHostPattern(rule.host) ?? '');
  const roots = [anyHost, ...hostPatterns.map((host) => hosts.get(host))];
  const nodes = roots.flatMap((root) => [...listRuleNodesAlongPath(root, pattern)]);
  const firstMatches = [...(getRuleMethods(rule) ?? ['any'])].map((method) => {
    const covers = (other: CompiledGateRule): boolean =>
      (other.methods?.has(method) ?? true) && pathPatternCoversAnother(other.pattern, pattern);
    return Math.min(index, ...nodes.map((node) => node.rules.find(covers)?.index ?? index));
  });
  return firstMatches.includes(index) ? [] : [...new Set(firstMatches)];
}

function* findPowerTaxonomyWarnings({ power }: GateRule): Generator<RuleConfigIssue> {
  if (!power) return;
  const suggestion = findSimilarName(power.function, Object.keys(DOME_ACTIONS_BY_FUNCTION));
  if (suggestion) {
    yield {
      path: ['power', 'function'],
      message: `"${power.function}" is not in DOME's taxonomy; did you mean "${suggestion}"?`,
    };
  }
  const functionName = suggestion ?? POWER_FIELD_CASE_NORMALIZERS.function(power.function);
  const actions = Object.hasOwn(DOME_ACTIONS_BY_FUNCTION, functionName)
    ? DOME_ACTIONS_BY_FUNCTION[functionName]
    : undefined;
  if (!actions || includesIgnoreCase(actions, power.action)) return;
  const action = findSimilarName(power.action, actions);
  const advice = action ? `did you mean "${action}"?` : `it has ${actions.join(', ')}`;
  yield {
    path: ['power', 'action'],
    message: `"${power.action}" is not an action of ${functionName} in DOME's taxonomy; ${advice}`,
  };
}

/** `shadows` names the earlier rules that leave no request for `rule` to match. */
function* findRuleWarnings(rule: GateRule, shadows: string[]): Generator<RuleConfigIssue> {
  if (shadows.length > 0) {
    yield { path: [], message: `can never match: its requests all go to ${shadows.join(' and ')}; move it up` };
  }
  for (const [index, method] of (rule.methods ?? []).entries()) {
    if (includesIgnoreCase(METHODS, method)) continue;
    const suggestion = findSimilarName(method, METHODS);
    const advice = suggestion ? `did you mean "${suggestion}"?` : 'leave methods out to match all';
    yield { path: ['methods', index], message: `"${method}" is not a known HTTP method; ${advice}` };
  }
  const unbound = getPathParameterNames(parsePathPattern(rule.path) ?? []).find((name) => /^org/i.test(name));
  if (unbound && rule.organizationParameter === undefined && rule.allow !== 'anyone' && rule.allow !== 'nobody') {
    const message = `{${unbound}} matches any organisation; to admit only the caller's own, add organizationParameter: ${unbound}`;
    yield { path: ['path'], message };
  }
  yield* findPowerTaxonomyWarnings(rule);
}

export function findGateConfigWarnings({ domain, rules }: GateOptions): RuleConfigIssue[] {
  const tree = buildRuleTree(rules);
  const warnings = rules.flatMap((rule, index) => {
    const shadows = findShadowingRules(tree, rule, index).map((other) => `rules[${other}] (${rules[other]?.path})`);
    return [...findRuleWarnings(rule, shadows)].map(({ path, message }) => ({
      path: ['rules', index, ...path],
      message,
    }));
  });
  if (findSimilarName(domain, [DOME_DOMAIN])) {
    warnings.unshift({ path: ['domain'], message: `did you mean "${DOME_DOMAIN}"?` });
  }
  return warnings;
}

type GateOptionsWithSites = GateOptions & { sites: { origin: string }[] };

/** The indexes of the rules that require an access token at some host that is not one of `gate.sites`. */
function listTokenProtectedRuleIndexes({ rules, sites }: GateOptionsWithSites): number[] {
  const siteHosts = new Set(sites.map(({ origin }) => normalizeHostname(new URL(origin).host)));
  return rules.flatMap(({ allow, host }, index) =>
    allow === 'anyone' || allow === 'nobody' || (host && siteHosts.has(parseHostPattern(host))) ? [] : [index],
  );
}

export function findUnsetPreflightsWarnings(gate: GateOptionsWithSites): RuleConfigIssue[] {
  if (gate.preflights !== undefined || listTokenProtectedRuleIndexes(gate).length === 0) return [];
  const message =
    'is not set, so CORS preflights reach the API without a token; write false, or true if browser apps on other origins call it and it returns no data to OPTIONS';
  return [{ path: ['preflights'], message }];
}

/**
 * Returns one warning that lists all rules which accept a token of any audience. Rules for a site's host are exempt,
 * because the site's origin is their audience.
 */
export function findMissingAudienceWarnings(gate: GateOptionsWithSites): RuleConfigIssue[] {
  const ruleIndexes = gate.audiences
    ? []
    : listTokenProtectedRuleIndexes(gate).filter((index) => !gate.rules[index]?.audiences);
  if (ruleIndexes.length === 0) return [];
  const ruleNames = ruleIndexes.map((index) => `rules[${index}]`).join(', ');
  const message = `without audiences, any app's token opens the API (${ruleNames}); set gate.audiences or the rule's own`;
  return [{ path: ['rules', ...ruleIndexes.slice(0, 1)], message }];
}
