import { normalizeHostname, parseHostPattern, listPatternsMatchingHost } from '../gate/host.js';
import type { GateRule } from '../gate/rule.js';
import { toSiteOAuthClient } from '../sites/site.js';
import type { Client } from '../oidc/clients/client.js';
import { isNonLoopbackPlainHttp } from './fields.js';
import type { Finding, SettingPath } from './finding.js';
import type { Config } from './schema.js';

/** Lists the configured clients and the sites' OAuth clients, each with its key path in the configuration. */
export function listClientsWithConfigPaths({
  clients = [],
  gate,
}: Partial<Config>): { path: SettingPath; client: Client }[] {
  return [
    ...clients.map((client, index) => ({ path: ['clients', index], client })),
    ...(gate?.sites ?? []).map((site, index) => ({ path: ['gate', 'sites', index], client: toSiteOAuthClient(site) })),
  ];
}

/** Maps each distinct key to the index of its first occurrence. */
function indexFirstOccurrences(keys: string[]): Map<string, number> {
  const indexes = new Map<string, number>();
  for (const [index, key] of keys.entries()) if (!indexes.has(key)) indexes.set(key, index);
  return indexes;
}

export function findDuplicateSiteErrors({ clients = [], gate }: Partial<Config>): Finding[] {
  const sites = gate?.sites ?? [];
  const siteByHost = indexFirstOccurrences(sites.map(({ origin }) => new URL(origin).host));
  const clientById = indexFirstOccurrences(clients.map(({ client_id: id }) => id.replace(/\/$/, '')));
  return sites.flatMap(({ origin }, index) => {
    const path = ['gate', 'sites', index, 'origin'];
    const first = siteByHost.get(new URL(origin).host) ?? index;
    if (first < index) return [{ path, message: `has the same host as gate.sites[${first}]` }];
    const client = clientById.get(origin);
    return client === undefined ? [] : [{ path, message: `is already the id of clients[${client}]` }];
  });
}

/**
 * Returns a test of whether the gate's rules seem to be meant for a site's host: some rule names that host, or covers `/`
 * on all hosts. A gate without rules passes the test, because its sites then admit every logged-in user.
 */
function createHostHasGateRulePredicate(rules: GateRule[]): (url: URL) => boolean {
  if (rules.length === 0 || rules.some(({ host, path }) => host === undefined && path === '/')) return () => true;
  const ruleHosts = new Set(rules.map(({ host }) => host && parseHostPattern(host)));
  return (url) => listPatternsMatchingHost(normalizeHostname(url.host) ?? '').some((pattern) => ruleHosts.has(pattern));
}

export function findSiteConfigWarnings({ gate: { sites, rules } }: Config): Finding[] {
  const siteByHostname = indexFirstOccurrences(sites.map(({ origin }) => new URL(origin).hostname));
  const hasRuleForHost = createHostHasGateRulePredicate(rules);
  return sites.flatMap((site, index) => {
    const url = new URL(site.origin);
    const first = siteByHostname.get(url.hostname) ?? index;
    const messages = [
      isNonLoopbackPlainHttp(site.origin) && 'its cookie would travel over plain http',
      first < index &&
        `differs from gate.sites[${first}] only by its port, which callers choose; each one's proxy has to send X-Lear-Site, as the files in config/gateways do, or a login at one opens the other`,
      !hasRuleForHost(url) &&
        `no rule names its host or covers /; add { host: ${url.hostname}, path: /, allow: authenticated } to gate.rules`,
    ];
    return messages.flatMap((message) => (message ? [{ path: ['gate', 'sites', index], message }] : []));
  });
}
