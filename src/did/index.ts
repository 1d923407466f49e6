import type { KeyObject } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { parseJson } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { decodeDidKey, DID_KEY_PREFIX, encodeDidKey } from './did-key.js';
import {
  exportCanonicalPublicJwk,
  importPrevalidatedPublicJwk,
  parsePublicJwk,
  type CanonicalPublicJwk,
} from './jwk.js';

export { repairDomeDid } from './did-key.js';

const DID_JWK_PREFIX = 'did:jwk:';
// The DID length limit fits an 8192-bit RSA key as a JWK. A limit is needed because decoding base58 takes quadratic
// time.
const MAX_DID_LENGTH = 2048;

interface CachedPublicKey {
  key: KeyObject;
  /**
   * The y coordinate of the cached EC key. A did:key encodes only the parity of y, so a JWK with the same did:key but a
   * different y may be off the curve, and must not get a cache hit.
   */
  y: string | undefined;
}

// Imported keys are cached, because importing a key costs more than verifying a signature, and one login uses the
// holder's key several times.
const publicKeyCacheByDid = new LRUCache<string, CachedPublicKey>({ max: 5000 });
const canonicalDidByKey = new WeakMap<KeyObject, string>();

function importJwkCached(jwk: CanonicalPublicJwk): CachedPublicKey {
  const did = encodeDidKey(jwk);
  const y = jwk.kty === 'EC' ? jwk.y : undefined;
  let entry = publicKeyCacheByDid.get(did);
  if (!entry || entry.y !== y) {
    entry = { key: importPrevalidatedPublicJwk(jwk), y };
    publicKeyCacheByDid.set(did, entry);
    canonicalDidByKey.set(entry.key, did);
  }
  return entry;
}

function decodeDidToJwk(did: string): CanonicalPublicJwk {
  if (did.length > MAX_DID_LENGTH) throw new Refusal('too_large', `The DID is over ${MAX_DID_LENGTH} characters.`);
  if (did.startsWith(DID_KEY_PREFIX)) return decodeDidKey(did);
  if (/^did:jwk:[\w-]+={0,2}$/.test(did)) {
    return parsePublicJwk(
      parseJson(Buffer.from(did.slice(DID_JWK_PREFIX.length), 'base64url').toString(), 'The did:jwk'),
    );
  }
  const otherMethod = /^did:(?!jwk:)[a-z0-9]+:/.test(did);
  throw new Refusal(
    otherMethod ? 'unsupported' : 'malformed',
    `${quoteUntrustedValue(did)} is not a did:key or a did:jwk.`,
  );
}

/** True if the identifier starts with `did:key:` or `did:jwk:`. The rest of the identifier is not validated. */
export const isDidKeyOrDidJwk = (id: string): boolean => id.startsWith(DID_KEY_PREFIX) || id.startsWith(DID_JWK_PREFIX);

/** Returns the public key of a did:key or did:jwk. Any fragment is ignored, because these DIDs have only one key. */
export function resolveDidToKey(didOrDidUrl: string): KeyObject {
  const fragment = didOrDidUrl.indexOf('#');
  const did = fragment === -1 ? didOrDidUrl : didOrDidUrl.slice(0, fragment);
  let entry = publicKeyCacheByDid.get(did);
  if (!entry) {
    entry = importJwkCached(decodeDidToJwk(did));
    // Also cache the key under this non-canonical DID. The string is copied, because a substring would keep the whole
    // token that it came from in memory.
    if (!publicKeyCacheByDid.has(did)) publicKeyCacheByDid.set(Buffer.from(did).toString(), entry);
  }
  return entry.key;
}

/** Validates a public JWK and imports it as a key object. */
export const importPublicJwk = (jwk: unknown): KeyObject => importJwkCached(parsePublicJwk(jwk)).key;

/** Returns a public key's canonical did:key. Two keys are equal if and only if their canonical DIDs are equal. */
export function toDidKey(publicKey: KeyObject): string {
  let did = canonicalDidByKey.get(publicKey);
  if (did === undefined) {
    did = encodeDidKey(exportCanonicalPublicJwk(publicKey));
    canonicalDidByKey.set(publicKey, did);
  }
  return did;
}

/** Converts any DID of a key (with a fragment, in another encoding, or as a did:jwk) to the key's canonical did:key. */
export const toCanonicalDidKey = (did: string): string => toDidKey(resolveDidToKey(did));
