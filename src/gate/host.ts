import { domainToASCII } from 'node:url';

/** The longest name in the DNS, with a final dot and a port. */
export const MAX_HOST_LENGTH = 260;

const HOST_HEADER_PATTERN = /^([\w-]+(?:\.[\w-]+)*|\[[\da-f:.]+\])\.?(?::\d*)?$/i;

/**
 * A `Host` header without its letter case, final dot and port. Undefined if it is absent or is not one plain host,
 * since a back end could then take it for any.
 */
export function parseHost(header: string | undefined): string | undefined {
  if (header === undefined || header.length > MAX_HOST_LENGTH) return undefined;
  const host = HOST_HEADER_PATTERN.exec(header)?.[1]?.toLowerCase();
  // An IP address has many spellings, such as 0x7f.1 and [0::1].
  return host !== undefined && /(?:^|\.)(?:\d+|0x[\da-f]*)$|\]$/.test(host) ? domainToASCII(host) || undefined : host;
}

/** The port that a `Host` header or an origin states. */
export function readPort(address: string): number | undefined {
  const digits = /:(\d+)$/.exec(address)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/** A rule's host as `readHost` would give it, keeping a leading `*.`. Undefined if it is not a host without a port. */
export function parseHostPattern(pattern: string): string | undefined {
  const wildcard = pattern.startsWith('*.') ? '*.' : '';
  const name = pattern.slice(wildcard.length);
  const host = /[/\\?#]/.test(name) ? undefined : parseHost(domainToASCII(name));
  return host === undefined ? undefined : wildcard + host;
}

/** Every pattern that covers a host: itself, and a wildcard for each domain above it. */
export function listHostPatterns(host: string): string[] {
  const patterns = [host];
  for (let dot = host.indexOf('.'); dot !== -1; dot = host.indexOf('.', dot + 1)) patterns.push(`*${host.slice(dot)}`);
  return patterns;
}
