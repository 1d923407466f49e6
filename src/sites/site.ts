// A site is a client that the gateway plays itself.
import { parseHost, readPort } from '../gate/host.js';
import { SITE_CALLBACK_PATH, SITE_LOGOUT } from '../login/tabs.js';
import { CLIENT_DEFAULTS, type Client } from '../oidc/clients/client.js';

/** What a site's proxy passes to the gateway unchanged. */
export const SITE_PATH_PREFIX = '/_lear';

export const SITE_PATHS = {
  login: `${SITE_PATH_PREFIX}/login`,
  callback: SITE_CALLBACK_PATH,
  logout: SITE_LOGOUT,
  me: `${SITE_PATH_PREFIX}/me`,
  refused: `${SITE_PATH_PREFIX}/refused`,
} as const;

export const hasSitePathPrefix = ({ url = '' }: { url?: string }): boolean => url.startsWith(`${SITE_PATH_PREFIX}/`);

export const SITE_SCOPE = 'openid profile';

export interface SiteOptions extends Pick<Client, 'requires' | 'domains' | 'wallet' | 'subject' | 'signOnGroup'> {
  origin: string;
  name: string;
}

/** It has no way to authenticate, so no endpoint gives anyone tokens in its name. */
export const toSiteClient = ({ origin, name, ...terms }: SiteOptions): Client => ({
  ...CLIENT_DEFAULTS,
  ...terms,
  client_id: origin,
  client_name: name,
  redirect_uris: [origin + SITE_PATHS.callback],
  scope: SITE_SCOPE,
  requirePkce: true,
});

/** `unreadable`: a proxy could have taken the host for any name. `ambiguous`: it may be any of the sites of one name. */
export type UnknownSite = 'unreadable' | 'ambiguous';

/** The port of a host or an origin: the one that it states, or else its scheme's, which is https if it has none. */
const effectivePort = (address: string): number => readPort(address) ?? (address.startsWith('http://') ? 80 : 443);

/**
 * Finds a site by a `Host` header. A proxy routes by the name, whatever port the caller wrote, so the port only chooses
 * among sites of one name. That choice has to agree with `proxySite`, the address that the proxy is configured to
 * serve. It never makes the choice, because behind a proxy that does not set it the caller could.
 */
export function createSiteFinder<S extends { origin: string }>(
  sites: S[],
): (host: string, proxySite?: string) => S | UnknownSite | undefined {
  type Entry = { site: S; host: string; port: number };
  const byName = new Map<string | undefined, Entry[]>();
  // The same lists, keyed by each origin's exact host and port, so that the usual request needs no parsing.
  const byHost = new Map<string, Entry[]>();
  for (const site of sites) {
    const { host } = new URL(site.origin);
    const name = parseHost(host);
    const sameName = byName.get(name) ?? [];
    sameName.push({ site, host, port: effectivePort(site.origin) });
    byName.set(name, sameName);
    byHost.set(host, sameName);
  }

  return (host, proxySite) => {
    let candidates = byHost.get(host);
    if (!candidates) {
      const name = parseHost(host);
      if (name === undefined) return 'unreadable';
      candidates = byName.get(name) ?? [];
    }
    if (candidates.length <= 1) return candidates[0]?.site;

    const port = readPort(host);
    const chosen = candidates.find((entry) =>
      port === undefined ? readPort(entry.host) === undefined : entry.port === port,
    );
    return chosen && (proxySite === undefined || effectivePort(proxySite) === chosen.port) ? chosen.site : 'ambiguous';
  };
}
