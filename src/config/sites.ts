import { parseHost, parseHostPattern, listHostPatterns } from '../gate/host.js';
import type { GateRule } from '../gate/rule.js';
import { toSiteClient } from '../sites/site.js';
import type { Client } from '../oidc/clients/client.js';
import { isPlainHttp } from './fields.js';
import type { Finding, SettingPath } from './finding.js';
import type { Config } from './schema.js';

/** The configured clients and the sites, each with its place in the configuration. */
export function listClientsWithPaths({ clients = [], gate }: Partial<Config>): { path: SettingPath; client: Client }[] {
  return [
    ...clients.map((client, index) => ({ path: ['clients', index], client })),
    ...(gate?.sites ?? []).map((site, index) => ({ path: ['gate', 'sites', index], client: toSiteClient(site) })),
  ];
}

export function findSiteIssues({ clients = [], gate }: Partial<Config>): Finding[] {
  const sites = gate?.sites ?? [];
  return sites.flatMap(({ origin: own }, index) => {
    const path = ['gate', 'sites', index, 'origin'];
    const first = sites.findIndex((other) => new URL(other.origin).host === new URL(own).host);
    if (first < index) return [{ path, message: `has the same host as gate.sites[${first}]` }];
    const client = clients.findIndex(({ client_id: id }) => id === own || id === `${own}/`);
    return client === -1 ? [] : [{ path, message: `is already the id of clients[${client}]` }];
  });
}

/** Whether the rules seem to be meant for other hosts only. With none at all, a site takes whoever has logged in. */
function hasNoRuleForHost(url: URL, rules: GateRule[]): boolean {
  const hosts: (string | undefined)[] = listHostPatterns(parseHost(url.host) ?? '');
  const covers = ({ host, path }: GateRule): boolean =>
    host === undefined ? path === '/' : hosts.includes(parseHostPattern(host));
  return rules.length > 0 && !rules.some(covers);
}

export function findSiteWarnings({ gate: { sites, rules } }: Config): Finding[] {
  return sites.flatMap((site, index) => {
    const url = new URL(site.origin);
    const first = sites.findIndex((other) => new URL(other.origin).hostname === url.hostname);
    const messages = [
      isPlainHttp(site.origin) && 'its cookie would travel over plain http',
      first < index &&
        `differs from gate.sites[${first}] only by its port, which callers choose; each one's proxy has to send X-Lear-Site, as the files in config/gateways do, or a login at one opens the other`,
      hasNoRuleForHost(url, rules) &&
        `no rule names its host or covers /; add { host: ${url.hostname}, path: /, allow: authenticated } to gate.rules`,
    ];
    return messages.flatMap((message) => (message ? [{ path: ['gate', 'sites', index], message }] : []));
  });
}
