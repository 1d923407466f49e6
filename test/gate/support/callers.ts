import { createHash, randomUUID } from 'node:crypto';
import { signJws } from '../../../src/jws/compact.js';
import { createKeyPair } from '../../../src/jws/key-pair.js';

export const ORGANIZATION = 'VATES-B00000017';

export const power = (id, name, action, more = {}) => ({
  id,
  type: 'Domain',
  domain: ['DOME'],
  function: name,
  action,
  ...more,
});

export const CREATE = { function: 'ProductOffering', action: 'Create' };
export const DELETE = { function: 'ProductOffering', action: 'Delete' };

export const claimsOf = (more = {}) => ({
  sub: 'did:key:zCaller',
  aud: 'shop',
  client_id: 'shop',
  organization: { id: ORGANIZATION, name: 'GoodAir' },
  powers: [power('p1', 'Onboarding', ['Execute']), power('p2', 'ProductOffering', ['Create', 'Update'])],
  ...more,
});

const sha256 = (text) => createHash('sha256').update(text).digest('base64url');

/** A client's P-256 key, and the DPoP proofs that it makes. */
export function dpopKey() {
  const { privateKey, publicKey } = createKeyPair();
  const { crv, kty, x, y } = publicKey.export({ format: 'jwk' });
  const jwk = { crv, kty, x, y };
  const proof = (htm, htu, token, claims = {}, header = {}) => {
    const payload = { jti: randomUUID(), htm, htu, iat: Math.floor(Date.now() / 1000), ath: token && sha256(token) };
    return signJws({ typ: 'dpop+jwt', jwk, ...header }, { ...payload, ...claims }, privateKey);
  };
  const headers = (htm, htu, token) => ({ authorization: `DPoP ${token}`, dpop: proof(htm, htu, token) });
  return { privateKey, jwk, jkt: sha256(JSON.stringify(jwk)), proof, headers };
}
