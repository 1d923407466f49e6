import ipaddr from 'ipaddr.js';

const IPV6_GLOBAL_UNICAST_RANGE = ipaddr.IPv6.parseCIDR('2000::/3');
// The NAT64 prefix (RFC 6052), through which an IPv6-only network reaches IPv4 servers.
const NAT64_PREFIX = ipaddr.IPv6.parseCIDR('64:ff9b::/96');
// Azure's host agent is an internal service, but its IP address is outside every reserved range, so it is blocked
// explicitly.
const AZURE_HOST_AGENT_ADDRESS = '168.63.129.16';

/** True if an IP address is on the public Internet. An address that cannot be parsed is not public. */
export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.parse(text);
  if (address instanceof ipaddr.IPv4) {
    return address.range() === 'unicast' && address.toString() !== AZURE_HOST_AGENT_ADDRESS;
  }
  if (address.match(NAT64_PREFIX)) return isPublicAddress(address.toByteArray().slice(12).join('.'));
  // Other IPv6 forms that embed an IPv4 address (mapped, compatible, 6to4, Teredo) are treated as not public, because
  // no public web server uses them.
  return address.match(IPV6_GLOBAL_UNICAST_RANGE) && address.range() === 'unicast';
}

/** True if a host name can refer only to a host on a private network. */
export function isPrivateHostname(hostname: string): boolean {
  const name = hostname.toLowerCase().replace(/(?<!\.)\.+$/, '');
  return !name.includes('.') || /\.(localhost|localdomain|local|internal|home\.arpa|svc)$/.test(name);
}
