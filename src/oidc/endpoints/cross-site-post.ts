import type { IncomingMessage } from 'node:http';

// What proxies pass with their default settings, with room to spare.
const MAX_ADDRESS_LENGTH = 6000;

/** A form that another site posts comes without our cookies, which are Lax. The GET after a redirect has them. */
export const isBlindPost = ({ method, headers }: IncomingMessage): boolean =>
  method === 'POST' && headers['sec-fetch-site'] === 'cross-site';

export const fitsProxies = (address: string): boolean => address.length <= MAX_ADDRESS_LENGTH;
