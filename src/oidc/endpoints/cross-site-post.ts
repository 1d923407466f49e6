import type { IncomingMessage } from 'node:http';

// A URL length that is safely below the default limits of common reverse proxies.
const MAX_PROXY_SAFE_URL_LENGTH = 6000;

/** A cross-site form POST does not carry the gateway's SameSite=Lax cookies, but a GET after a redirect does. */
export const isCrossSitePost = ({ method, headers }: IncomingMessage): boolean =>
  method === 'POST' && headers['sec-fetch-site'] === 'cross-site';

export const fitsProxyUrlLimit = (address: string): boolean => address.length <= MAX_PROXY_SAFE_URL_LENGTH;
