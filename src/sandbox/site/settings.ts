import { isObject, type JsonObject } from '../../common/json.js';
import { listHostPatterns, parseHostPattern } from '../../gate/host.js';

/**
 * Settings with a site at a local origin. The first of their own sites moves there with its rules, so that a
 * configuration for production can be tried as it is. What is malformed is left as it is, so that it is reported.
 */
export function addLocalSite(origin: string, values: JsonObject): JsonObject {
  const { gate = {} } = values;
  if (!isObject(gate)) return values;
  const { sites = [], rules = [] } = gate;
  if (!Array.isArray(sites) || !Array.isArray(rules)) return values;
  const { hostname: host } = new URL(origin);

  const [first, ...others] = sites as unknown[];
  if (first === undefined) {
    const anyAuthenticatedRule = { host, path: '/', allow: 'authenticated' };
    return {
      ...values,
      gate: { ...gate, sites: [{ origin, name: 'your site' }], rules: [...(rules as unknown[]), anyAuthenticatedRule] },
    };
  }
  const originalOrigin = isObject(first) && URL.parse(String(first.origin));
  if (!originalOrigin) return values;
  const patterns: (string | undefined)[] = listHostPatterns(originalOrigin.hostname);
  const movedRules = rules.map((rule: unknown) =>
    isObject(rule) && typeof rule.host === 'string' && patterns.includes(parseHostPattern(rule.host))
      ? { ...rule, host }
      : rule,
  );
  return { ...values, gate: { ...gate, sites: [{ ...first, origin }, ...others], rules: movedRules } };
}
