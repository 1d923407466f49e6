// Verifies a wallet's proof that it holds the key to which the credential will be bound (OpenID4VCI 1.0 Appendix F).
import { X509Certificate, type KeyObject } from 'node:crypto';
import { isObject, toArray, type JsonObject } from '../../common/json.js';
import { getErrorMessage } from '../../common/text.js';
import { toDidKey, resolveDidToKey, importPublicJwk } from '../../did/index.js';
import { OAuthError } from '../../http/oauth-error.js';
import { isJwsSignedBy, parseJws } from '../../jws/compact.js';

export interface VerifiedKeyProof {
  /** The DID from the proof's `kid` header, or else a did:key derived from the proof's public key. */
  did: string;
  /** The proof's `kid` header, if the wallet identified its key by a DID URL. */
  kid: string | undefined;
  nonce: string;
}

function readProofHeaderPublicKey({ kid, jwk, x5c }: JsonObject): KeyObject {
  if ([kid, jwk, x5c].filter((value) => value !== undefined).length !== 1) {
    throw new Error('Its header must have exactly one of kid, jwk and x5c.');
  }
  if (isObject(jwk) && 'd' in jwk) throw new Error('Its jwk holds a private key.');
  if (typeof kid === 'string') return resolveDidToKey(kid);
  return x5c ? new X509Certificate(Buffer.from(String(toArray(x5c)[0]), 'base64')).publicKey : importPublicJwk(jwk);
}

function verifyJwtProof(proofs: unknown, issuer: string): VerifiedKeyProof {
  const [jwt, ...others] =
    isObject(proofs) && Object.keys(proofs).length === 1 && Array.isArray(proofs.jwt) ? toArray(proofs.jwt) : [];
  if (typeof jwt !== 'string' || others.length > 0) throw new Error('proofs.jwt must be a list of one JWT.');
  const jws = parseJws(jwt, 'It');
  const { header, payload } = jws;
  if (header.typ !== 'openid4vci-proof+jwt') throw new Error('Its typ is not openid4vci-proof+jwt.');
  const key = readProofHeaderPublicKey(header);
  if (!isJwsSignedBy(jws, key)) throw new Error('It is not signed by the key in its header.');
  if (payload.aud !== issuer) throw new Error(`Its aud is not ${issuer}.`);
  // `iat` must be present but is not compared with the clock. The nonce proves that the proof is fresh, even if the
  // phone's clock is wrong.
  if (typeof payload.iat !== 'number') throw new Error('It has no iat.');
  if (typeof payload.nonce !== 'string') throw new Error('It has no nonce.');
  const kid = header.kid as string | undefined;
  return { did: kid?.split('#')[0] ?? toDidKey(key), kid, nonce: payload.nonce };
}

/**
 * Verifies the key proof in a credential request. The caller must check that the returned nonce is one that it issued.
 */
export function verifyKeyProof(proofs: unknown, issuer: string): VerifiedKeyProof {
  try {
    return verifyJwtProof(proofs, issuer);
  } catch (error) {
    throw new OAuthError('invalid_proof', `The proof cannot be used. ${getErrorMessage(error)}`);
  }
}
