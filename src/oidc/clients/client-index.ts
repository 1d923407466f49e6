import { unlessRefused } from '../../common/refusal.js';
import { canonicalDid, didKeyOf, keyOfJwk } from '../../did/index.js';
import { originsOf, withoutLoopbackPort } from './redirect-uris.js';
import { authMethodsOf, isDidClient, type Client } from './client.js';

/** One id for a client, however its did:key is spelt. */
export const canonicalId = (id: string): string => (isDidClient(id) ? canonicalDid(id) : id);

/** Those in its `jwks`, or the one that a `jwks_uri` names in the way of DOME's list. */
function knownKeysOf(client: Client): string[] {
  if (client.jwks) return client.jwks.keys.map((jwk) => didKeyOf(keyOfJwk(jwk)));
  const did = /\/oidc\/did\/(did:key:\w+)$/.exec(client.jwks_uri ?? '')?.[1];
  // The list gives such an address to public clients too, which have no key.
  if (did === undefined || !authMethodsOf(client).includes('private_key_jwt')) return [];
  return unlessRefused(() => [canonicalDid(did)]) ?? [];
}

/** The first of each name wins. */
const firstOf = (entries: (readonly [string, Client])[]): Map<string, Client> => new Map(entries.toReversed());

export interface ClientIndex {
  byId: Map<string, Client>;
  /** By the canonical did:key of its id, or of a key that it is known to have. */
  byKey: Map<string, Client>;
  origins: Set<string>;
}

/** The configuration wins over a list, and an earlier list over a later one, however each spells a did:key. */
export function indexClients(configured: Client[], listed: Client[]): ClientIndex {
  const all = [...configured, ...listed];
  const winners = firstOf(all.map((client) => [canonicalId(client.client_id), client]));
  const asWinner = ({ client_id: id }: Client): Client[] => {
    const winner = winners.get(canonicalId(id));
    return winner ? [{ ...winner, client_id: id }] : [];
  };
  const inForce = [...configured, ...listed.flatMap(asWinner)];
  const byId = firstOf(inForce.map((client) => [client.client_id, client]));
  const byKey = firstOf([
    ...[...winners].filter(([id]) => isDidClient(id)),
    ...inForce.flatMap((client) => knownKeysOf(client).map((key) => [key, client] as const)),
  ]);
  return { byId, byKey, origins: new Set([...byId.values()].flatMap(originsOf).map(withoutLoopbackPort)) };
}
