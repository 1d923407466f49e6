import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { LRUCache } from 'lru-cache';
import proxyaddr from 'proxy-addr';

/** Whether an address is that of one of the operator's own proxies. */
export type IsTrustedProxy = (address: string) => boolean;

export function isProxyRange(text: string): boolean {
  try {
    proxyaddr.compile(text);
  } catch {
    return false;
  }
  // proxy-addr would read a count of hops, such as 1, as the address 0.0.0.1.
  return /^[a-z]+$/.test(text) || isIP(text.split('/')[0] ?? '') !== 0;
}

export function createTrustedProxyCheck(ranges: string[]): IsTrustedProxy {
  const trusts = proxyaddr.compile(ranges);
  // Parsing an address costs more than a gate check, and a proxy asks from the same one again and again.
  const known = new LRUCache<string, boolean>({ max: 1000, memoMethod: (address) => trusts(address, 0) });
  return (address) => known.get(address) ?? known.memo(address);
}

const MAX_HOPS = 20;
// An IPv6 address with its zone and a port.
const MAX_HOP_LENGTH = 80;

// Some load balancers add the client's port.
const stripPort = (hop: string): string => /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(hop)?.slice(1).join('') ?? hop;

/** The nearest address that is not a trusted proxy. Whatever stands before it in X-Forwarded-For, the client wrote. */
export function getClientAddress(req: IncomingMessage, trusts: IsTrustedProxy): string {
  let address = req.socket.remoteAddress ?? '';
  const hops = req.headers['x-forwarded-for']?.toString().split(',').slice(-MAX_HOPS) ?? [];
  while (hops.length > 0 && trusts(address)) {
    const written = hops.pop()?.trim() ?? '';
    const hop = written.length <= MAX_HOP_LENGTH ? stripPort(written) : '';
    if (!isIP(hop)) break;
    address = hop;
  }
  return address.replace(/^::ffff:(?=\d+\.)/i, '');
}

/** What limits count by. One subscriber has a whole IPv6 /64 to pick addresses from. */
export function getClientSubnet(req: IncomingMessage, trusts: IsTrustedProxy): string {
  const address = getClientAddress(req, trusts);
  if (!address.includes(':') || !ipaddr.IPv6.isValid(address)) return address;
  return ipaddr.IPv6.parse(address).parts.slice(0, 4).join(':');
}
