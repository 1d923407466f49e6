// The rules that a request has to pass, under every reading of its method and its path.
import type { IncomingHttpHeaders } from 'node:http';
import { MAX_HOST_LENGTH } from './host.js';
import { createRuleMatcher, type IndexedRule } from './match.js';
import { MAX_PATH_LENGTH, parsePath, type PathSegment } from './path.js';
import { HTTP_METHOD_PATTERN, type GateRule } from './rule.js';

export interface GateRequest {
  method: string;
  /** Without its query. */
  path: string;
  host: string | undefined;
  headers: IncomingHttpHeaders;
}

/** A rule, and the reading of the path that it matched. */
export interface RuleMatch {
  entry: IndexedRule;
  segments: PathSegment[];
}

export const NO_MATCH_MESSAGES = {
  too_large: 'The path or the host is too long, or too many methods are named.',
  path_ambiguous: 'The path could be read in more than one way.',
  no_matching_rule: 'No rule admits this request.',
};

/** The first is the rule that matches the request as written. */
export type RuleSelection = RuleMatch[] | keyof typeof NO_MATCH_MESSAGES;

const ENCODED_SLASH = /%2f/gi;

// CGI-style back ends read an underscore or a dot in a header's name as a hyphen.
const METHOD_OVERRIDE_HEADER = /^x[-_.](?:http[-_.]method(?:[-_.]override)?|method[-_.]override)$/;

const MAX_METHODS = 8;

export const isMethodOverrideHeader = (header: string): boolean => METHOD_OVERRIDE_HEADER.test(header);

/** The request's method, then each that a back end might be talked into using instead. Undefined if there are too many. */
function listPossibleMethods(method: string, headers: IncomingHttpHeaders): string[] | undefined {
  const methods = [method];
  for (const name in headers) {
    if (!isMethodOverrideHeader(name) || !headers[name]) continue;
    for (const other of String(headers[name]).split(',', MAX_METHODS)) methods.push(other.trim());
  }
  return methods.length > MAX_METHODS ? undefined : methods;
}

export type RuleSelector = (request: GateRequest) => RuleSelection;

export function createRuleSelector(rules: GateRule[]): RuleSelector {
  const match = createRuleMatcher(rules);

  function plainly(method: string, segments: PathSegment[], host: string | undefined): RuleSelection {
    const entries = match(method, segments, host);
    if (entries === 'ambiguous') return 'path_ambiguous';
    return entries.length === 0 ? 'no_matching_rule' : entries.map((entry) => ({ entry, segments }));
  }

  /** `split` is what a back end sees that decodes the slashes before it routes. */
  function withSlashes(
    method: string,
    whole: PathSegment[],
    split: PathSegment[],
    host: string | undefined,
  ): RuleSelection {
    const [written, decoded] = [plainly(method, whole, host), plainly(method, split, host)];
    const first = typeof written === 'string' ? undefined : written[0]?.entry;
    if (typeof written === 'string' || !first?.rule.encodedSlashes || decoded === 'path_ambiguous') {
      return 'path_ambiguous';
    }
    return typeof decoded === 'string'
      ? written
      : [...written, ...decoded.filter(({ entry }) => entry.index < first.index)];
  }

  return ({ method: given, path, host, headers }) => {
    const methods = listPossibleMethods(given, headers);
    if (!methods || path.length > MAX_PATH_LENGTH || (host?.length ?? 0) > MAX_HOST_LENGTH) return 'too_large';
    const decoded = path.includes('%') ? path.replace(ENCODED_SLASH, '/') : path;
    const split = parsePath(decoded);
    const whole = decoded === path ? split : parsePath(path, { encodedSlashes: true });
    if (!split || !whole) return 'path_ambiguous';

    let all: RuleMatch[] = [];
    for (const method of methods) {
      if (!HTTP_METHOD_PATTERN.test(method)) return 'no_matching_rule';
      const name = method.toUpperCase();
      const selected = whole === split ? plainly(name, whole, host) : withSlashes(name, whole, split, host);
      if (typeof selected === 'string') return selected;
      all = all.length === 0 ? selected : all.concat(selected);
    }
    return all;
  };
}
