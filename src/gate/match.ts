// Looks up the rules for a request in a tree of hosts and path segments, so that the cost does not grow with the number
// of rules.
import { listPatternsMatchingHost, normalizeHostname, parseHostPattern } from './host.js';
import type { PathSegment } from './path.js';
import { getRuleMethods, parsePathPattern, type GateRule, type PathPatternSegment } from './rule.js';

export interface CompiledGateRule {
  index: number;
  rule: GateRule;
  pattern: PathPatternSegment[];
  methods: Set<string> | undefined;
}

export interface RuleTreeNode {
  rules: CompiledGateRule[];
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

interface RuleSearchState {
  method: string;
  segments: PathSegment[];
  /** The first rule that matches the request however a back end normalises its host and path. */
  certainMatch: CompiledGateRule | undefined;
  /** Rules that match the request only under some normalisations of its host or path. */
  possibleMatches: CompiledGateRule[];
  ambiguous: boolean;
}

/**
 * Returns the rules that a request must satisfy: the first rule that matches the request literally, and every earlier
 * rule that would match after some back end's normalisation. The list is empty if no rule matches literally.
 */
export type RuleMatcher = (
  method: string,
  segments: PathSegment[],
  host: string | undefined,
) => CompiledGateRule[] | 'ambiguous';

const createRuleTreeNode = (): RuleTreeNode => ({ rules: [], literals: new Map() });

function getOrCreateRuleTreeNode(nodes: Map<string, RuleTreeNode>, key: string): RuleTreeNode {
  const node = nodes.get(key) ?? createRuleTreeNode();
  nodes.set(key, node);
  return node;
}

function matchesPathPrefixLiterally(pattern: PathPatternSegment[], segments: PathSegment[]): boolean {
  return pattern.every((expected, position) => {
    const segment = segments[position];
    if (!segment?.normalized) return false;
    return 'exact' in expected
      ? expected.exact === segment.exact
      : !segment.hasPathTerminator || position === pattern.length - 1;
  });
}

function collectMatchingRules(node: RuleTreeNode, from: number, hostIsCertain: boolean, search: RuleSearchState): void {
  const { method, segments } = search;
  for (const entry of node.rules) {
    if (search.certainMatch && search.certainMatch.index < entry.index) break;
    if (entry.methods && !entry.methods.has(method)) continue;
    if (hostIsCertain && matchesPathPrefixLiterally(entry.pattern, segments)) search.certainMatch = entry;
    else search.possibleMatches.push(entry);
  }
  let position = from;
  while (segments[position]?.normalized === '') position++;
  // An empty path segment before a `{parameter}` is ambiguous: some routers skip the segment, and others bind it to the
  // parameter.
  if (node.parameter && position > from) search.ambiguous = true;
  const segment = segments[position];
  if (!segment) return;
  const literal = node.literals.get(segment.normalized);
  if (literal) collectMatchingRules(literal, position + 1, hostIsCertain, search);
  if (node.parameter) collectMatchingRules(node.parameter, position + 1, hostIsCertain, search);
}

/** Indexes the gate's rules by host and path. Throws a TypeError if a rule's path or host is malformed. */
export function buildRuleTree(rules: GateRule[]): RuleTree {
  const anyHost = createRuleTreeNode();
  const hosts = new Map<string, RuleTreeNode>();
  for (const [index, rule] of rules.entries()) {
    const pattern = parsePathPattern(rule.path);
    const host = rule.host === undefined ? '' : parseHostPattern(rule.host);
    if (!pattern || host === undefined) throw new TypeError(`Rule ${index} has a faulty path or host.`);
    let node = host === '' ? anyHost : getOrCreateRuleTreeNode(hosts, host);
    for (const segment of pattern) {
      node =
        'normalized' in segment
          ? getOrCreateRuleTreeNode(node.literals, segment.normalized)
          : (node.parameter ??= createRuleTreeNode());
    }
    node.rules.push({ index, rule, pattern, methods: getRuleMethods(rule) });
  }
  return { anyHost, hosts };
}

export function createRuleMatcher(rules: GateRule[]): RuleMatcher {
  const { anyHost, hosts } = buildRuleTree(rules);

  function searchHostTrees(host: string | undefined, search: RuleSearchState): void {
    for (const pattern of host === undefined ? hosts.keys() : listPatternsMatchingHost(host)) {
      const node = hosts.get(pattern);
      if (node) collectMatchingRules(node, 0, host !== undefined, search);
    }
  }

  return (method, segments, host) => {
    const search: RuleSearchState = {
      method,
      segments,
      certainMatch: undefined,
      possibleMatches: [],
      ambiguous: false,
    };
    collectMatchingRules(anyHost, 0, true, search);
    if (hosts.size > 0) searchHostTrees(normalizeHostname(host), search);
    const { certainMatch, possibleMatches, ambiguous } = search;
    if (ambiguous) return 'ambiguous';
    if (!certainMatch) return [];
    return possibleMatches.length === 0
      ? [certainMatch]
      : [certainMatch, ...possibleMatches.filter(({ index }) => index < certainMatch.index)];
  };
}
