import { undefinedIfRefused } from '../../common/refusal.js';
import { toCanonicalDid, toDidKey, importPublicJwk } from '../../did/index.js';
import { getClientOrigins, withoutLoopbackPort } from './redirect-uris.js';
import { getAllowedAuthMethods, isDidKeyClientId, type Client } from './client.js';

/** One id for a client, however its did:key is spelt. */
export const toCanonicalClientId = (id: string): string => (isDidKeyClientId(id) ? toCanonicalDid(id) : id);

/** Those in its `jwks`, or the one that a `jwks_uri` names in the way of DOME's list. */
function getClientDidKeys(client: Client): string[] {
  if (client.jwks) return client.jwks.keys.map((jwk) => toDidKey(importPublicJwk(jwk)));
  const did = /\/oidc\/did\/(did:key:\w+)$/.exec(client.jwks_uri ?? '')?.[1];
  // The list gives such an address to public clients too, which have no key.
  if (did === undefined || !getAllowedAuthMethods(client).includes('private_key_jwt')) return [];
  return undefinedIfRefused(() => [toCanonicalDid(did)]) ?? [];
}

/** The first of each name wins. */
const toMapKeepingFirst = (entries: (readonly [string, Client])[]): Map<string, Client> =>
  new Map(entries.toReversed());

export interface ClientIndex {
  byId: Map<string, Client>;
  /** By the canonical did:key of its id, or of a key that it is known to have. */
  byDidKey: Map<string, Client>;
  origins: Set<string>;
}

/** The configuration wins over a list, and an earlier list over a later one, however each spells a did:key. */
export function indexClients(configured: Client[], listed: Client[]): ClientIndex {
  const all = [...configured, ...listed];
  const winners = toMapKeepingFirst(all.map((client) => [toCanonicalClientId(client.client_id), client]));
  const asWinner = ({ client_id: id }: Client): Client[] => {
    const winner = winners.get(toCanonicalClientId(id));
    return winner ? [{ ...winner, client_id: id }] : [];
  };
  const inForce = [...configured, ...listed.flatMap(asWinner)];
  const byId = toMapKeepingFirst(inForce.map((client) => [client.client_id, client]));
  const byDidKey = toMapKeepingFirst([
    ...[...winners].filter(([id]) => isDidKeyClientId(id)),
    ...inForce.flatMap((client) => getClientDidKeys(client).map((key) => [key, client] as const)),
  ]);
  return { byId, byDidKey, origins: new Set([...byId.values()].flatMap(getClientOrigins).map(withoutLoopbackPort)) };
}
