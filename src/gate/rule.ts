import { parseHostPattern } from './host.js';
import { parsePath, type PathSegment } from './path.js';

export interface PowerName {
  function: string;
  action: string;
}

export interface GateRule {
  /** A prefix of whole segments. `{name}` stands for any one segment. */
  path: string;
  /** All methods if absent. GET covers HEAD. */
  methods?: string[];
  /** A host name, or `*.` and a domain. All hosts if absent. */
  host?: string;
  /** The power that the caller needs. A rule has either this or `allow`. */
  power?: PowerName;
  allow?: 'authenticated' | 'anyone' | 'nobody';
  /** Whether the caller's organisation has to be a listed participant. */
  participant?: boolean;
  /** The `{name}` in the path that has to be the caller's organisation id. */
  organizationParameter?: string;
  /** The token has to be for one of these. */
  audiences?: string[];
  /** Whether %2F may stand inside a segment. */
  encodedSlashes?: boolean;
  /** Whether a CORS preflight that asks about this rule's requests passes without a token. */
  preflights?: boolean;
}

export interface GateOptions {
  /** Matched by `Domain` powers. */
  domain: string;
  /** Matched by `Organization` powers. */
  organization?: string;
  /** For the rules that have none of their own. */
  audiences?: string[];
  /** For the rules that do not say. True if absent. */
  preflights?: boolean;
  rules: GateRule[];
}

export type PatternSegment = PathSegment | { parameter: string };

/** What is wrong, and the keys that lead to it. */
export interface RuleIssue {
  path: (string | number)[];
  message: string;
}

export const HTTP_METHOD_PATTERN = /^[A-Za-z][A-Za-z_-]{0,63}$/;

const PATH_PARAMETER_PATTERN = /^\{([\w-]+)\}$/;

function parseLiteralSegment(text: string): PathSegment | undefined {
  // Taken literally, another router's wildcard would match nothing, and leave its paths to a later, weaker rule.
  if (/^:|[*{}]/.test(text)) return undefined;
  const [segment] = parsePath(`/${Buffer.from(text).toString('latin1').replaceAll(' ', '%20')}`) ?? [];
  return segment?.normalized && !segment.hasPathTerminator ? segment : undefined;
}

/** A rule's path as segments. Undefined if it is not a plain path. */
export function parsePathPattern(path: string): PatternSegment[] | undefined {
  if (!path.startsWith('/')) return undefined;
  const texts = path.replace(/\/$/, '').split('/').slice(1);
  const segments = texts.map((text) => {
    const parameter = PATH_PARAMETER_PATTERN.exec(text)?.[1];
    return parameter === undefined ? parseLiteralSegment(text) : { parameter };
  });
  return segments.every((segment) => segment !== undefined) ? segments : undefined;
}

export const getParameterNames = (pattern: PatternSegment[]): string[] =>
  pattern.flatMap((segment) => ('parameter' in segment ? [segment.parameter] : []));

/** A rule's methods in capitals. Back ends answer HEAD with their GET handler, so it takes GET's rule. */
export function getRuleMethods(rule: GateRule): Set<string> | undefined {
  if (!rule.methods) return undefined;
  const methods = new Set(rule.methods.map((method) => method.toUpperCase()));
  return methods.has('GET') ? methods.add('HEAD') : methods;
}

function* findPathIssues({ path, organizationParameter }: GateRule): Generator<RuleIssue> {
  const pattern = parsePathPattern(path);
  if (!pattern) {
    const message =
      'must be a plain path such as /catalog/{id}: it covers all that lies below it, so it takes no *, :name, query, ' +
      'dot segment or doubled slash';
    yield { path: ['path'], message };
    return;
  }
  const parameters = getParameterNames(pattern);
  if (new Set(parameters).size < parameters.length) yield { path: ['path'], message: 'names a parameter twice' };
  if (organizationParameter !== undefined && !parameters.includes(organizationParameter)) {
    yield { path: ['organizationParameter'], message: `the path has no {${organizationParameter}}` };
  }
}

/** Whatever is wrong with a rule that its type does not show. */
export function* findRuleIssues(rule: GateRule): Generator<RuleIssue> {
  yield* findPathIssues(rule);
  if (rule.host !== undefined && parseHostPattern(rule.host) === undefined) {
    yield {
      path: ['host'],
      message: 'must be a host such as api.example.org or *.example.org, with no scheme or port',
    };
  }
  for (const [index, method] of (rule.methods ?? []).entries()) {
    if (!HTTP_METHOD_PATTERN.test(method)) {
      yield { path: ['methods', index], message: 'must be one HTTP method; leave methods out to match all' };
    }
  }
  if ((rule.power === undefined) === (rule.allow === undefined)) {
    yield { path: [], message: 'needs either power or allow, and not both' };
  }
  if (rule.allow === 'nobody' && rule.preflights) {
    yield { path: ['preflights'], message: 'cannot go with allow: nobody' };
  }
  if (rule.allow === 'anyone' || rule.allow === 'nobody') {
    for (const key of ['participant', 'organizationParameter', 'audiences'] as const) {
      if (rule[key]) yield { path: [key], message: `cannot go with allow: ${rule.allow}` };
    }
  }
}
