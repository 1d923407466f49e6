import { domainToASCII } from 'node:url';

/** The maximum length of a Host header: the longest DNS name, plus a trailing dot and a port. */
export const MAX_HOST_LENGTH = 260;

const HOST_HEADER_PATTERN = /^([\w-]+(?:\.[\w-]+)*|\[[\da-f:.]+\])\.?(?::\d*)?$/i;

/**
 * Normalises a Host header: lower case, without a trailing dot or port. Returns undefined if the header is missing or
 * is not a single well-formed host, because a back end could then interpret it as any host.
 */
export function normalizeHostname(header: string | undefined): string | undefined {
  if (header === undefined || header.length > MAX_HOST_LENGTH) return undefined;
  const host = HOST_HEADER_PATTERN.exec(header)?.[1]?.toLowerCase();
  // An IP address has many spellings, such as 0x7f.1 and [0::1], so IP addresses are converted to their canonical form.
  return host !== undefined && /(?:^|\.)(?:\d+|0x[\da-f]*)$|\]$/.test(host) ? domainToASCII(host) || undefined : host;
}

/** Returns the explicit port of a Host header or an origin, if there is one. */
export function readExplicitPort(address: string): number | undefined {
  const digits = /:(\d+)$/.exec(address)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

/**
 * Normalises a rule's `host` as `normalizeHostname` does, keeping a leading `*.`. Returns undefined unless the value is a host
 * name without a port.
 */
export function parseHostPattern(pattern: string): string | undefined {
  const wildcard = pattern.startsWith('*.') ? '*.' : '';
  const name = pattern.slice(wildcard.length);
  const host = /[/\\?#]/.test(name) ? undefined : normalizeHostname(domainToASCII(name));
  return host === undefined ? undefined : wildcard + host;
}

/** Lists the rule host patterns that match a host: the host itself, and a `*.` wildcard for each parent domain. */
export function listPatternsMatchingHost(host: string): string[] {
  const patterns = [host];
  for (let dot = host.indexOf('.'); dot !== -1; dot = host.indexOf('.', dot + 1)) patterns.push(`*${host.slice(dot)}`);
  return patterns;
}
