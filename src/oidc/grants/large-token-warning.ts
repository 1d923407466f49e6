import { LRUCache } from 'lru-cache';
import type { Log } from '../../telemetry/telemetry.js';

// Half of the default 8 KB header limit of nginx and Apache, so that the warning comes before those servers reject
// tokens.
const LARGE_TOKEN_WARNING_BYTES = 4096;

export type WarnIfTokenLarge = (clientId: string, token: string) => void;

/** Warns once for each client whose access tokens are large. */
export function createLargeTokenWarner(log: Log): WarnIfTokenLarge {
  const warned = new LRUCache<string, true>({ max: 10_000 });
  return (clientId, { length: bytes }) => {
    if (bytes <= LARGE_TOKEN_WARNING_BYTES || warned.get(clientId)) return;
    warned.set(clientId, true);
    const advice = 'raise the header limits of proxies and APIs, or leave out the scope learcredential';
    log.warn({ clientId, bytes }, `a client's access tokens pass 4 KB; ${advice}`);
  };
}
