// Selects the rules that a request must satisfy, for every way in which a back end might interpret its method and path.
import type { IncomingHttpHeaders } from 'node:http';
import { MAX_HOST_LENGTH } from './host.js';
import { createRuleMatcher, type CompiledGateRule } from './match.js';
import { MAX_PATH_LENGTH, parseUnambiguousUrlPath, type PathSegment } from './path.js';
import { HTTP_METHOD_PATTERN, type GateRule } from './rule.js';

export interface GateRequest {
  method: string;
  /** The request's path, without the query string. */
  path: string;
  host: string | undefined;
  headers: IncomingHttpHeaders;
}

/** A rule that matched a request, with the path segments that the rule matched. */
export interface RuleMatch {
  entry: CompiledGateRule;
  segments: PathSegment[];
}

export const RULE_MATCH_FAILURE_MESSAGES = {
  too_large: 'The path or the host is too long, or too many methods are named.',
  path_ambiguous: 'The path could be read in more than one way.',
  no_matching_rule: 'No rule admits this request.',
};

/**
 * The rules that a request must satisfy, starting with the rule that matches it literally; or the reason why the
 * request is denied outright.
 */
export type ApplicableRulesOrDenialReason = RuleMatch[] | keyof typeof RULE_MATCH_FAILURE_MESSAGES;

const ENCODED_SLASH_PATTERN = /%2f/gi;

// Matches the method override headers, such as X-HTTP-Method-Override. CGI-style back ends read an underscore or a dot
// in a header name as a hyphen.
const METHOD_OVERRIDE_HEADER_PATTERN = /^x[-_.](?:http[-_.]method(?:[-_.]override)?|method[-_.]override)$/;

const MAX_METHODS_WITH_OVERRIDES = 8;

export const isMethodOverrideHeader = (header: string): boolean => METHOD_OVERRIDE_HEADER_PATTERN.test(header);

/**
 * Lists the request's method, followed by the methods in its method override headers, which a back end might use
 * instead. Returns undefined if there are more than `MAX_METHODS_WITH_OVERRIDES`.
 */
function listMethodAndOverrides(method: string, headers: IncomingHttpHeaders): string[] | undefined {
  const methods = [method];
  for (const name in headers) {
    if (!isMethodOverrideHeader(name) || !headers[name]) continue;
    for (const other of String(headers[name]).split(',', MAX_METHODS_WITH_OVERRIDES)) methods.push(other.trim());
  }
  return methods.length > MAX_METHODS_WITH_OVERRIDES ? undefined : methods;
}

export type RuleSelector = (request: GateRequest) => ApplicableRulesOrDenialReason;

export function createRuleSelector(rules: GateRule[]): RuleSelector {
  const match = createRuleMatcher(rules);

  function selectForSegments(
    method: string,
    segments: PathSegment[],
    host: string | undefined,
  ): ApplicableRulesOrDenialReason {
    const entries = match(method, segments, host);
    if (entries === 'ambiguous') return 'path_ambiguous';
    return entries.length === 0 ? 'no_matching_rule' : entries.map((entry) => ({ entry, segments }));
  }

  /**
   * Selects the rules for a path that contains %2F. In `whole` each %2F stays inside its segment. In `split` it
   * separates segments, as it does for a back end that decodes the path before routing.
   */
  function selectWithEncodedSlashes(
    method: string,
    whole: PathSegment[],
    split: PathSegment[],
    host: string | undefined,
  ): ApplicableRulesOrDenialReason {
    const [literal, decoded] = [selectForSegments(method, whole, host), selectForSegments(method, split, host)];
    const first = typeof literal === 'string' ? undefined : literal[0]?.entry;
    if (typeof literal === 'string' || !first?.rule.encodedSlashes || decoded === 'path_ambiguous') {
      return 'path_ambiguous';
    }
    return typeof decoded === 'string'
      ? literal
      : [...literal, ...decoded.filter(({ entry }) => entry.index < first.index)];
  }

  return ({ method: requestMethod, path, host, headers }) => {
    const methods = listMethodAndOverrides(requestMethod, headers);
    if (!methods || path.length > MAX_PATH_LENGTH || (host?.length ?? 0) > MAX_HOST_LENGTH) return 'too_large';
    const decoded = path.includes('%') ? path.replace(ENCODED_SLASH_PATTERN, '/') : path;
    const split = parseUnambiguousUrlPath(decoded);
    const whole = decoded === path ? split : parseUnambiguousUrlPath(path, { encodedSlashes: true });
    if (!split || !whole) return 'path_ambiguous';

    let matches: RuleMatch[] = [];
    for (const method of methods) {
      if (!HTTP_METHOD_PATTERN.test(method)) return 'no_matching_rule';
      const name = method.toUpperCase();
      const selected =
        whole === split ? selectForSegments(name, whole, host) : selectWithEncodedSlashes(name, whole, split, host);
      if (typeof selected === 'string') return selected;
      matches = matches.length === 0 ? selected : matches.concat(selected);
    }
    return matches;
  };
}
