// The addresses and origins that a client registered.
import { isHttpUrl, parseUrl } from '../../common/text.js';
import type { BackLink } from '../../pages/view.js';
import { getClientDisplayName, type Client } from './client.js';

// RFC 8252 §7.3: http and an IP literal. The name `localhost` may resolve to another machine (§8.3).
const LOOPBACK_PORT_PATTERN = /^(http:\/\/(?:127(?:\.\d{1,3}){3}|\[::1\])):[1-9]\d{0,4}(?=$|[/?])/;

/** A native app listens on whichever loopback port is free (RFC 8252 §7.3), so that port is no part of an address. */
export const withoutLoopbackPort = (address: string): string =>
  parseUrl(address) ? address.replace(LOOPBACK_PORT_PATTERN, '$1') : address;

/** Stands for every address on this machine, for a sandbox's `dev`. No setting can hold it, since it has a fragment. */
export const ANY_LOOPBACK_REDIRECT_URI = 'http://127.0.0.1/#any';
const LOOPBACK_URL_PATTERN =
  /^https?:\/\/(?:(?:[a-z\d-]+\.)*localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d{1,5})?(?:[/?][!"$-~]*)?$/;

/** The address as it was given, if it is one of these. All else is compared as exact strings (RFC 9700 §4.1.3). */
export function matchRegisteredUri(addresses: readonly string[], given: unknown): string | undefined {
  if (typeof given !== 'string') return undefined;
  if (addresses.includes(ANY_LOOPBACK_REDIRECT_URI))
    return LOOPBACK_URL_PATTERN.test(given) && URL.canParse(given) ? given : undefined;
  const sought = withoutLoopbackPort(given);
  return addresses.some((address) => withoutLoopbackPort(address) === sought) ? given : undefined;
}

/** A hybrid app's web view sends an origin such as `capacitor://localhost`, where the URL parser gives `null`. */
function parseOrigin(address: string): string[] {
  const { protocol, host } = new URL(address);
  return host === '' ? [] : [`${protocol}//${host}`];
}

/** The origins of the client's home and redirect addresses. */
export const getClientOrigins = ({ client_uri: home, redirect_uris: redirects }: Client): string[] =>
  (home === undefined ? redirects : [home, ...redirects]).flatMap(parseOrigin);

/** Where a page may send someone back to. It is the operator's word, whatever the request said. */
export function getLinkBackToApp(client: Client): BackLink | undefined {
  // Nothing listens at a native app's loopback address, which has no port.
  const site = client.redirect_uris.find(
    (address) => isHttpUrl(address) && !/^http:\/\/(127[\d.]+|\[::1\])(\/|$)/.test(address),
  );
  const href = client.client_uri ?? (site && `${new URL(site).origin}/`);
  return href === undefined ? undefined : { appName: getClientDisplayName(client), href };
}
