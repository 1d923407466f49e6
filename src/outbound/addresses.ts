import ipaddr from 'ipaddr.js';

const GLOBAL_UNICAST = ipaddr.IPv6.parseCIDR('2000::/3');
// RFC 6052: how a network with only IPv6 reaches IPv4 servers.
const NAT64 = ipaddr.IPv6.parseCIDR('64:ff9b::/96');
// Azure's host agent has an address outside every reserved range.
const AZURE_HOST_AGENT_ADDRESS = '168.63.129.16';

/** Whether an IP address belongs to the public Internet. What cannot be read does not. */
export function isPublicAddress(text: string): boolean {
  if (!ipaddr.isValid(text)) return false;
  const address = ipaddr.parse(text);
  if (address instanceof ipaddr.IPv4)
    return address.range() === 'unicast' && address.toString() !== AZURE_HOST_AGENT_ADDRESS;
  if (address.match(NAT64)) return isPublicAddress(address.toByteArray().slice(12).join('.'));
  // The other ways to wrap an IPv4 address (mapped, compatible, 6to4, Teredo) name no public web server.
  return address.match(GLOBAL_UNICAST) && address.range() === 'unicast';
}

/** Whether a host name can only mean something inside a private network. */
export function isPrivateHostname(hostname: string): boolean {
  const name = hostname.toLowerCase().replace(/(?<!\.)\.+$/, '');
  return !name.includes('.') || /\.(localhost|localdomain|local|internal|home\.arpa|svc)$/.test(name);
}
