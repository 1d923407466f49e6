// Finds the rules for a request in a tree of hosts and segments, so that the work does not grow with their number.
import { listHostPatterns, parseHost, parseHostPattern } from './host.js';
import type { PathSegment } from './path.js';
import { getRuleMethods, parsePathPattern, type GateRule, type PatternSegment } from './rule.js';

export interface IndexedRule {
  index: number;
  rule: GateRule;
  pattern: PatternSegment[];
  methods: Set<string> | undefined;
}

export interface RuleTreeNode {
  rules: IndexedRule[];
  literals: Map<string, RuleTreeNode>;
  parameter?: RuleTreeNode;
}

/** The gate's rules, indexed by host and then by path segment. */
export interface RuleTree {
  /** The root node of the rules that have no `host`. */
  anyHost: RuleTreeNode;
  /** A root node for each host name or wildcard pattern that some rule has. */
  hosts: Map<string, RuleTreeNode>;
}

interface RuleSearch {
  method: string;
  segments: PathSegment[];
  /** The first rule that matches however the request is read. */
  certainMatch: IndexedRule | undefined;
  /** Rules that match under some readings only. */
  possibleMatches: IndexedRule[];
  ambiguous: boolean;
}

/**
 * The rules that a request has to pass: the first that matches it as written, and each earlier one that would match
 * under some other reading. There are none if no rule matches it as written.
 */
export type RuleMatcher = (
  method: string,
  segments: PathSegment[],
  host: string | undefined,
) => IndexedRule[] | 'ambiguous';

const createNode = (): RuleTreeNode => ({ rules: [], literals: new Map() });

function getOrCreateNode(branches: Map<string, RuleTreeNode>, key: string): RuleTreeNode {
  const branch = branches.get(key) ?? createNode();
  branches.set(key, branch);
  return branch;
}

function matchesAsWritten(pattern: PatternSegment[], segments: PathSegment[]): boolean {
  return pattern.every((expected, at) => {
    const segment = segments[at];
    if (!segment?.normalized) return false;
    return 'exact' in expected
      ? expected.exact === segment.exact
      : !segment.hasPathTerminator || at === pattern.length - 1;
  });
}

function searchTree(branch: RuleTreeNode, from: number, hostIsCertain: boolean, search: RuleSearch): void {
  const { method, segments } = search;
  for (const entry of branch.rules) {
    if (search.certainMatch && search.certainMatch.index < entry.index) break;
    if (entry.methods && !entry.methods.has(method)) continue;
    if (hostIsCertain && matchesAsWritten(entry.pattern, segments)) search.certainMatch = entry;
    else search.possibleMatches.push(entry);
  }
  let at = from;
  while (segments[at]?.normalized === '') at++;
  // One router would skip the empty segment and another would take it for the parameter.
  if (branch.parameter && at > from) search.ambiguous = true;
  const segment = segments[at];
  if (!segment) return;
  const literal = branch.literals.get(segment.normalized);
  if (literal) searchTree(literal, at + 1, hostIsCertain, search);
  if (branch.parameter) searchTree(branch.parameter, at + 1, hostIsCertain, search);
}

/** Throws unless every rule has passed `findRuleIssues`. */
export function buildRuleTree(rules: GateRule[]): RuleTree {
  const anyHost = createNode();
  const hosts = new Map<string, RuleTreeNode>();
  for (const [index, rule] of rules.entries()) {
    const pattern = parsePathPattern(rule.path);
    const host = rule.host === undefined ? '' : parseHostPattern(rule.host);
    if (!pattern || host === undefined) throw new TypeError(`Rule ${index} has a faulty path or host.`);
    let node = host === '' ? anyHost : getOrCreateNode(hosts, host);
    for (const segment of pattern) {
      node =
        'normalized' in segment
          ? getOrCreateNode(node.literals, segment.normalized)
          : (node.parameter ??= createNode());
    }
    node.rules.push({ index, rule, pattern, methods: getRuleMethods(rule) });
  }
  return { anyHost, hosts };
}

export function createRuleMatcher(rules: GateRule[]): RuleMatcher {
  const { anyHost, hosts } = buildRuleTree(rules);

  function walkHosts(host: string | undefined, search: RuleSearch): void {
    for (const pattern of host === undefined ? hosts.keys() : listHostPatterns(host)) {
      const branch = hosts.get(pattern);
      if (branch) searchTree(branch, 0, host !== undefined, search);
    }
  }

  return (method, segments, host) => {
    const search: RuleSearch = { method, segments, certainMatch: undefined, possibleMatches: [], ambiguous: false };
    searchTree(anyHost, 0, true, search);
    if (hosts.size > 0) walkHosts(parseHost(host), search);
    const { certainMatch, possibleMatches, ambiguous } = search;
    if (ambiguous) return 'ambiguous';
    if (!certainMatch) return [];
    return possibleMatches.length === 0
      ? [certainMatch]
      : [certainMatch, ...possibleMatches.filter(({ index }) => index < certainMatch.index)];
  };
}
