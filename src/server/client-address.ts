import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import proxyaddr from 'proxy-addr';

/** Returns whether an IP address belongs to one of the reverse proxies in the `trustedProxies` setting. */
export type IsTrustedProxy = (address: string) => boolean;

export function isValidTrustedProxyRange(text: string): boolean {
  try {
    proxyaddr.compile(text);
  } catch {
    return false;
  }
  // Reject a hop count such as `1`, which the proxy-addr library would parse as the IP address 0.0.0.1.
  return /^[a-z]+$/.test(text) || isIP(text.split('/')[0] ?? '') !== 0;
}

export function createTrustedProxyCheck(ranges: string[]): IsTrustedProxy {
  const isTrustedProxy = proxyaddr.compile(ranges);
  // Results are cached by IP address: parsing one costs more than a whole forward-auth check, and a proxy's address
  // repeats.
  const cache = new LRUCache<string, boolean>({ max: 1000, memoMethod: (address) => isTrustedProxy(address, 0) });
  return (address) => cache.get(address) ?? cache.memo(address);
}

const MAX_FORWARDED_FOR_HOPS = 20;
// The longest valid X-Forwarded-For entry is an IPv6 address with a zone and a port.
const MAX_FORWARDED_FOR_ENTRY_LENGTH = 80;

// Some load balancers append the client's port to its address in X-Forwarded-For.
const stripPort = (hop: string): string => /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop)?.slice(1).join('') ?? hop;

/**
 * Returns the client's IP address: the nearest hop that is not a trusted proxy. Entries further left in X-Forwarded-For
 * are ignored, because the client could have forged them.
 */
export function getClientAddress(req: IncomingMessage, isTrustedProxy: IsTrustedProxy): string {
  let address = req.socket.remoteAddress ?? '';
  const hops = req.headers['x-forwarded-for']?.toString().split(',').slice(-MAX_FORWARDED_FOR_HOPS) ?? [];
  while (hops.length > 0 && isTrustedProxy(address)) {
    const entry = hops.pop()?.trim() ?? '';
    const hop = entry.length <= MAX_FORWARDED_FOR_ENTRY_LENGTH ? stripPort(entry) : '';
    if (!isIP(hop)) break;
    address = hop;
  }
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}

/**
 * Returns the key for per-client limits: the IPv4 address, or the IPv6 /64 prefix, since one subscriber controls a
 * whole /64.
 */
export function getClientIpv4OrIpv6Prefix(req: IncomingMessage, isTrustedProxy: IsTrustedProxy): string {
  const address = getClientAddress(req, isTrustedProxy);
  if (!address.includes(':') || !ipaddr.IPv6.isValid(address)) return address;
  return ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':');
}
