import { parseHostPattern } from './host.js';
import { parseUnambiguousUrlPath, type PathSegment } from './path.js';

export interface PowerName {
  function: string;
  action: string;
}

/**
 * An access rule. The first rule that matches a request decides, and a request that matches no rule is denied.
 *
 * @example
 * ```ts
 * const rule: GateRule = {
 *   path: '/organizations/{org}/offers',
 *   methods: ['POST'],
 *   power: { function: 'ProductOffering', action: 'Create' },
 *   organizationParameter: 'org',
 * };
 * ```
 */
export interface GateRule {
  /** The path prefix that the rule matches, in whole segments. `{name}` matches any one segment. */
  path: string;
  /** The HTTP methods that the rule matches; all methods if omitted. GET also matches HEAD. */
  methods?: string[];
  /** The host that the rule matches: a host name, or a wildcard such as `*.example.org`. All hosts if omitted. */
  host?: string;
  /** The power that the caller's mandate must have. A rule has either `power` or `allow`. */
  power?: PowerName;
  allow?: 'authenticated' | 'anyone' | 'nobody';
  /** If true, the caller's organisation must be in the gateway's list of participants. */
  participant?: boolean;
  /** The name of the `{name}` segment in `path` whose value must equal the caller's organisation id. */
  organizationParameter?: string;
  /** The access token's `aud` claim must contain at least one of the listed audiences. */
  audiences?: string[];
  /** If true, a path segment may contain an encoded slash (%2F). */
  encodedSlashes?: boolean;
  /** If true, a CORS preflight for a request that the rule matches is allowed without a token. */
  preflights?: boolean;
}

export interface GateOptions {
  /** The domain that a power of type `Domain` must name to be valid for the protected API. */
  domain: string;
  /** The organisation id that a power of type `Organization` must name to be valid for the protected API. */
  organization?: string;
  /** The accepted token audiences, for rules that have no `audiences` of their own. */
  audiences?: string[];
  /**
   * Whether CORS preflights are allowed without a token, for rules that do not set `preflights`. The default is true.
   */
  preflights?: boolean;
  rules: GateRule[];
}

export type PathPatternSegment = PathSegment | { parameter: string };

/**
 * An error or warning about the gate's rules. `path` lists the configuration keys that lead to the setting concerned.
 */
export interface RuleConfigIssue {
  path: (string | number)[];
  message: string;
}

export const HTTP_METHOD_PATTERN = /^[A-Za-z][A-Za-z_-]{0,63}$/;

const RULE_PATH_PLACEHOLDER_PATTERN = /^\{([\w-]+)\}$/;

function parseLiteralSegment(text: string): PathSegment | undefined {
  // Wildcard syntax from other routers (`*`, `:name`) is rejected. Read literally it would match nothing, and the
  // intended paths would fall through to a later, weaker rule.
  if (/^:|[*{}]/.test(text)) return undefined;
  const [segment] = parseUnambiguousUrlPath(`/${Buffer.from(text).toString('latin1').replaceAll(' ', '%20')}`) ?? [];
  return segment?.normalized && !segment.hasPathTerminator ? segment : undefined;
}

/** Splits a rule's `path` into literal segments and `{name}` parameters. Returns undefined if the path is malformed. */
export function parsePathPattern(path: string): PathPatternSegment[] | undefined {
  if (!path.startsWith('/')) return undefined;
  const texts = path.replace(/\/$/, '').split('/').slice(1);
  const segments = texts.map((text) => {
    const parameter = RULE_PATH_PLACEHOLDER_PATTERN.exec(text)?.[1];
    return parameter === undefined ? parseLiteralSegment(text) : { parameter };
  });
  return segments.every((segment) => segment !== undefined) ? segments : undefined;
}

export const getPathParameterNames = (pattern: PathPatternSegment[]): string[] =>
  pattern.flatMap((segment) => ('parameter' in segment ? [segment.parameter] : []));

/** Returns a rule's methods in upper case. GET implies HEAD, because back ends serve HEAD with their GET handler. */
export function getRuleMethods(rule: GateRule): Set<string> | undefined {
  if (!rule.methods) return undefined;
  const methods = new Set(rule.methods.map((method) => method.toUpperCase()));
  return methods.has('GET') ? methods.add('HEAD') : methods;
}

function* findRulePathIssues({ path, organizationParameter }: GateRule): Generator<RuleConfigIssue> {
  const pattern = parsePathPattern(path);
  if (!pattern) {
    const message =
      'must be a plain path such as /catalog/{id}: it covers all that lies below it, so it takes no *, :name, query, ' +
      'dot segment or doubled slash';
    yield { path: ['path'], message };
    return;
  }
  const parameters = getPathParameterNames(pattern);
  if (new Set(parameters).size < parameters.length) yield { path: ['path'], message: 'names a parameter twice' };
  if (organizationParameter !== undefined && !parameters.includes(organizationParameter)) {
    yield { path: ['organizationParameter'], message: `the path has no {${organizationParameter}}` };
  }
}

/** Yields the errors in a rule that type checking cannot find, such as a malformed path or conflicting settings. */
export function* findRuleIssues(rule: GateRule): Generator<RuleConfigIssue> {
  yield* findRulePathIssues(rule);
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
