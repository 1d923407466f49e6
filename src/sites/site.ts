// A site is a web app behind a reverse proxy, for which the gateway itself acts as the OAuth client.
import { normalizeHostname, readExplicitPort } from '../gate/host.js';
import { SITE_CALLBACK_PATH, SITE_LOGOUT_PATH } from '../login/tabs.js';
import { CLIENT_DEFAULTS, type Client } from '../oidc/clients/client.js';

/** The path prefix that a site's reverse proxy forwards to the gateway unchanged. */
export const SITE_ENDPOINT_PATH_PREFIX = '/_lear';

export const SITE_ENDPOINT_PATHS = {
  login: `${SITE_ENDPOINT_PATH_PREFIX}/login`,
  callback: SITE_CALLBACK_PATH,
  logout: SITE_LOGOUT_PATH,
  me: `${SITE_ENDPOINT_PATH_PREFIX}/me`,
  refused: `${SITE_ENDPOINT_PATH_PREFIX}/refused`,
} as const;

export const hasSitePathPrefix = ({ url = '' }: { url?: string }): boolean =>
  url.startsWith(`${SITE_ENDPOINT_PATH_PREFIX}/`);

export const SITE_LOGIN_OAUTH_SCOPE = 'openid profile';

export interface SiteOptions extends Pick<Client, 'requires' | 'domains' | 'wallet' | 'subject' | 'signOnGroup'> {
  origin: string;
  name: string;
}

/**
 * Builds the OAuth client for a site. The client has no authentication method, so no endpoint issues tokens under its
 * client id.
 */
export const toSiteOAuthClient = ({ origin, name, ...policy }: SiteOptions): Client => ({
  ...CLIENT_DEFAULTS,
  ...policy,
  client_id: origin,
  client_name: name,
  redirect_uris: [origin + SITE_ENDPOINT_PATHS.callback],
  scope: SITE_LOGIN_OAUTH_SCOPE,
  requirePkce: true,
});

/**
 * Why a request's site cannot be determined. `unreadable`: the Host header is malformed, so a proxy could have routed
 * it to any site. `ambiguous`: several sites share the host name, and the port does not identify one of them.
 */
export type SiteLookupFailure = 'unreadable' | 'ambiguous';

/**
 * Returns the explicit port of a host or origin, or else its scheme's default port. A value without a scheme counts as
 * https.
 */
const getEffectivePort = (address: string): number =>
  readExplicitPort(address) ?? (address.startsWith('http://') ? 80 : 443);

/**
 * Returns a function that finds a site by a Host header. A proxy routes by host name, whatever port the caller wrote,
 * so the port only selects among sites that share a name. The selected port must agree with `proxySite`, the address
 * that the proxy is configured to serve (X-Lear-Site). `proxySite` never selects a site by itself, because the caller
 * could forge it behind a proxy that does not set it.
 */
export function createSiteFinder<S extends { origin: string }>(
  sites: S[],
): (host: string, proxySite?: string) => S | SiteLookupFailure | undefined {
  type Entry = { site: S; host: string; port: number };
  const byName = new Map<string | undefined, Entry[]>();
  // Maps each site's exact host and port to the sites with that host name, so that the usual Host header needs no
  // parsing.
  const byHost = new Map<string, Entry[]>();
  for (const site of sites) {
    const { host } = new URL(site.origin);
    const name = normalizeHostname(host);
    const sameName = byName.get(name) ?? [];
    sameName.push({ site, host, port: getEffectivePort(site.origin) });
    byName.set(name, sameName);
    byHost.set(host, sameName);
  }

  return (host, proxySite) => {
    let candidates = byHost.get(host);
    if (!candidates) {
      const name = normalizeHostname(host);
      if (name === undefined) return 'unreadable';
      candidates = byName.get(name) ?? [];
    }
    if (candidates.length <= 1) return candidates[0]?.site;

    const port = readExplicitPort(host);
    const chosen = candidates.find((entry) =>
      port === undefined ? readExplicitPort(entry.host) === undefined : entry.port === port,
    );
    return chosen && (proxySite === undefined || getEffectivePort(proxySite) === chosen.port)
      ? chosen.site
      : 'ambiguous';
  };
}
