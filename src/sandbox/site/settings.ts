import { isObject, type JsonObject } from '../../common/json.js';
import { listPatternsMatchingHost, parseHostPattern } from '../../gate/host.js';

/**
 * Returns the settings with a protected site at the local `origin`. If the settings define sites, the first site and
 * its gate rules move to that origin, so that a production configuration can be tried unchanged. Malformed settings are
 * returned as they are, for validation to report.
 */
export function withLocalProtectedSite(origin: string, values: JsonObject): JsonObject {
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
  const patterns: (string | undefined)[] = listPatternsMatchingHost(originalOrigin.hostname);
  const movedRules = rules.map((rule: unknown) =>
    isObject(rule) && typeof rule.host === 'string' && patterns.includes(parseHostPattern(rule.host))
      ? { ...rule, host }
      : rule,
  );
  return { ...values, gate: { ...gate, sites: [{ ...first, origin }, ...others], rules: movedRules } };
}
