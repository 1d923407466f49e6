// Matches redirect URIs and origins against those that a client registered.
import { isHttpUrl, tryParseUrl } from '../../common/text.js';
import type { BackToAppLink } from '../../pages/view.js';
import { getClientDisplayName, type Client } from './client.js';

// RFC 8252 §7.3: a loopback redirect URI uses http and an IP literal. `localhost` is excluded, since it may resolve to
// another machine (§8.3).
const LOOPBACK_PORT_PATTERN = /^(http:\/\/(?:127(?:\.\d{1,3}){3}|\[::1\])):[1-9]\d{0,4}(?=$|[/?])/;

/**
 * Removes the port from a loopback URL before comparison, because a native app listens on any free port (RFC 8252
 * §7.3).
 */
export const withoutLoopbackPort = (address: string): string =>
  tryParseUrl(address) ? address.replace(LOOPBACK_PORT_PATTERN, '$1') : address;

/**
 * A wildcard that matches any loopback redirect URI, for the sandbox's `dev` client. The configuration rejects this
 * value, because it has a fragment.
 */
export const ANY_LOOPBACK_REDIRECT_URI = 'http://127.0.0.1/#any';
const LOOPBACK_URL_PATTERN =
  /^https?:\/\/(?:(?:[a-z\d-]+\.)*localhost|127(?:\.\d{1,3}){3}|\[::1\])(?::\d{1,5})?(?:[/?][!"$-~]*)?$/;

/**
 * Returns the requested URI if it matches a registered URI. Apart from loopback ports, the comparison is exact (RFC
 * 9700 §4.1.3).
 */
export function matchRegisteredUri(registeredUris: readonly string[], requested: unknown): string | undefined {
  if (typeof requested !== 'string') return undefined;
  if (registeredUris.includes(ANY_LOOPBACK_REDIRECT_URI)) {
    return LOOPBACK_URL_PATTERN.test(requested) && URL.canParse(requested) ? requested : undefined;
  }
  const normalized = withoutLoopbackPort(requested);
  return registeredUris.some((address) => withoutLoopbackPort(address) === normalized) ? requested : undefined;
}

/**
 * Builds the origin by hand, because `URL.origin` is "null" for custom schemes such as a hybrid app's
 * `capacitor://localhost`.
 */
function toOriginListOrEmpty(address: string): string[] {
  const { protocol, host } = new URL(address);
  return host === '' ? [] : [`${protocol}//${host}`];
}

/** Returns the origins of the client's `client_uri` and redirect URIs. */
export const getClientOrigins = ({ client_uri: home, redirect_uris: redirects }: Client): string[] =>
  (home === undefined ? redirects : [home, ...redirects]).flatMap(toOriginListOrEmpty);

/**
 * Returns the "back to the app" link for pages. The link comes only from the client's registration, never from the
 * request.
 */
export function getLinkBackToApp(client: Client): BackToAppLink | undefined {
  // Skip a native app's loopback redirect URI: it is registered without a port, so a link to it would not work.
  const webRedirectUri = client.redirect_uris.find(
    (address) => isHttpUrl(address) && !/^http:\/\/(127[\d.]+|\[::1\])(\/|$)/.test(address),
  );
  const href = client.client_uri ?? (webRedirectUri && `${new URL(webRedirectUri).origin}/`);
  return href === undefined ? undefined : { appName: getClientDisplayName(client), href };
}
