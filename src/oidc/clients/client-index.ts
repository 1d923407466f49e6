import { undefinedIfRefused } from '../../common/refusal.js';
import { toCanonicalDidKey, toDidKey, importPublicJwk } from '../../did/index.js';
import { getClientOrigins, withoutLoopbackPort } from './redirect-uris.js';
import { getAllowedAuthMethods, isDidKeyClientId, type Client } from './client.js';

/** Normalizes a did:key client ID, so that different encodings of the same key identify the same client. */
export const toCanonicalClientId = (id: string): string => (isDidKeyClientId(id) ? toCanonicalDidKey(id) : id);

/**
 * Returns a client's keys as did:keys: from its `jwks`, or from a `jwks_uri` of the form `/oidc/did/<did:key>`, as in
 * DOME's client list.
 */
function getClientDidKeys(client: Client): string[] {
  if (client.jwks) return client.jwks.keys.map((jwk) => toDidKey(importPublicJwk(jwk)));
  const did = /\/oidc\/did\/(did:key:\w+)$/.exec(client.jwks_uri ?? '')?.[1];
  // DOME's client list also gives such a `jwks_uri` to public clients, which have no key.
  if (did === undefined || !getAllowedAuthMethods(client).includes('private_key_jwt')) return [];
  return undefinedIfRefused(() => [toCanonicalDidKey(did)]) ?? [];
}

/** Builds a map in which the first entry wins if a key occurs more than once. */
const toMapKeepingFirst = (entries: (readonly [string, Client])[]): Map<string, Client> =>
  new Map(entries.toReversed());

export interface ClientIndex {
  byId: Map<string, Client>;
  /** Clients by canonical did:key, derived from the client ID or from one of the client's registered keys. */
  byDidKey: Map<string, Client>;
  origins: Set<string>;
}

/**
 * Indexes the clients. For duplicate IDs (comparing did:keys canonically), the configuration overrides client lists,
 * and an earlier list overrides a later one.
 */
export function indexClients(configured: Client[], listed: Client[]): ClientIndex {
  const all = [...configured, ...listed];
  const byCanonicalId = toMapKeepingFirst(all.map((client) => [toCanonicalClientId(client.client_id), client]));
  const resolveDuplicate = ({ client_id: id }: Client): Client[] => {
    const preferred = byCanonicalId.get(toCanonicalClientId(id));
    return preferred ? [{ ...preferred, client_id: id }] : [];
  };
  const effective = [...configured, ...listed.flatMap(resolveDuplicate)];
  const byId = toMapKeepingFirst(effective.map((client) => [client.client_id, client]));
  const byDidKey = toMapKeepingFirst([
    ...[...byCanonicalId].filter(([id]) => isDidKeyClientId(id)),
    ...effective.flatMap((client) => getClientDidKeys(client).map((key) => [key, client] as const)),
  ]);
  return { byId, byDidKey, origins: new Set([...byId.values()].flatMap(getClientOrigins).map(withoutLoopbackPort)) };
}
