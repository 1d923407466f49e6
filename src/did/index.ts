import type { KeyObject } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { parseJson } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { decodeDidKey, DID_KEY_PREFIX, encodeDidKey } from './did-key.js';
import { exportJwk, importJwk, parsePublicJwk, type PublicJwk } from './jwk.js';

export { repairDomeDid } from './did-key.js';

const DID_JWK_PREFIX = 'did:jwk:';
// Room for an 8192-bit RSA key as a JWK. Decoding base58 takes quadratic time.
const MAX_DID_LENGTH = 2048;

interface CachedKey {
  key: KeyObject;
  /** A did:key keeps only the parity of y, so it cannot vouch for a JWK whose y was never checked against the curve. */
  y: string | undefined;
}

// Importing a key costs more than verifying a signature with it, and one login names its holder's key several times.
const keyCache = new LRUCache<string, CachedKey>({ max: 5000 });
const canonicalDidByKey = new WeakMap<KeyObject, string>();

function importJwkCached(jwk: PublicJwk): CachedKey {
  const did = encodeDidKey(jwk);
  const y = jwk.kty === 'EC' ? jwk.y : undefined;
  let entry = keyCache.get(did);
  if (!entry || entry.y !== y) {
    entry = { key: importJwk(jwk), y };
    keyCache.set(did, entry);
    canonicalDidByKey.set(entry.key, did);
  }
  return entry;
}

function decodeDidToJwk(did: string): PublicJwk {
  if (did.length > MAX_DID_LENGTH) throw new Refusal('too_large', `The DID is over ${MAX_DID_LENGTH} characters.`);
  if (did.startsWith(DID_KEY_PREFIX)) return decodeDidKey(did);
  if (/^did:jwk:[\w-]+={0,2}$/.test(did)) {
    return parsePublicJwk(
      parseJson(Buffer.from(did.slice(DID_JWK_PREFIX.length), 'base64url').toString(), 'The did:jwk'),
    );
  }
  const otherMethod = /^did:(?!jwk:)[a-z0-9]+:/.test(did);
  throw new Refusal(otherMethod ? 'unsupported' : 'malformed', `${quote(did)} is not a did:key or a did:jwk.`);
}

/** Whether an identifier is of a DID method that holds its own key. It may still be malformed. */
export const isDidKeyOrDidJwk = (id: string): boolean => id.startsWith(DID_KEY_PREFIX) || id.startsWith(DID_JWK_PREFIX);

/** The key of a did:key or did:jwk. Each has one key, so a fragment makes no difference. */
export function resolveDidToKey(didOrDidUrl: string): KeyObject {
  const fragment = didOrDidUrl.indexOf('#');
  const did = fragment === -1 ? didOrDidUrl : didOrDidUrl.slice(0, fragment);
  let entry = keyCache.get(did);
  if (!entry) {
    entry = importJwkCached(decodeDidToJwk(did));
    // Another name for the key. It is copied, since a slice would keep the whole of its token in memory.
    if (!keyCache.has(did)) keyCache.set(Buffer.from(did).toString(), entry);
  }
  return entry.key;
}

/** The key of a public JWK. */
export const importPublicJwk = (jwk: unknown): KeyObject => importJwkCached(parsePublicJwk(jwk)).key;

/** A key's one canonical did:key: two keys are the same exactly when these are equal. */
export function toDidKey(publicKey: KeyObject): string {
  let did = canonicalDidByKey.get(publicKey);
  if (did === undefined) {
    did = encodeDidKey(exportJwk(publicKey));
    canonicalDidByKey.set(publicKey, did);
  }
  return did;
}

/** A key has many DIDs: with a fragment, in another encoding, as a did:jwk. This is the one that they all lead to. */
export const toCanonicalDid = (did: string): string => toDidKey(resolveDidToKey(did));
