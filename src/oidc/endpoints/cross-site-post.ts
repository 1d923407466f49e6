import type { IncomingMessage } from 'node:http';

// What proxies pass with their default settings, with room to spare.
const MAX_URL_LENGTH = 6000;

/** A form that another site posts comes without our cookies, which are Lax. The GET after a redirect has them. */
export const isCrossSitePost = ({ method, headers }: IncomingMessage): boolean =>
  method === 'POST' && headers['sec-fetch-site'] === 'cross-site';

export const fitsProxyUrlLimit = (address: string): boolean => address.length <= MAX_URL_LENGTH;
