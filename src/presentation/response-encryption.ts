import { createECDH, createPrivateKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { deriveSecret } from '../common/secrets.js';
import { getErrorMessage } from '../common/text.js';
import { computeJwkThumbprint } from '../jws/compact.js';

// HAIP §5 wants both listed.
export const RESPONSE_ENC_ALGORITHMS = ['A128GCM', 'A256GCM'];
const KEY_AGREEMENT_ALG = 'ECDH-ES';

export interface ResponseEncryptionKey {
  publicJwk: JsonWebKey;
  d: string;
}

/**
 * The key that one request's answer is encrypted to. It is derived from a signing key and the request's nonce, so every
 * replica can decrypt and the store holds no private key.
 */
export function deriveResponseKey(signingKey: KeyObject, nonce: string): ResponseEncryptionKey {
  const scalar = deriveSecret(signingKey, `response key ${nonce}`);
  // With its top bit clear, the scalar is below the order of the curve.
  scalar.writeUInt8(scalar.readUInt8(0) & 0x7f, 0);
  const ecdh = createECDH('prime256v1');
  ecdh.setPrivateKey(scalar);
  const point = ecdh.getPublicKey();
  const jwk = { crv: 'P-256', kty: 'EC', x: point.toString('base64url', 1, 33), y: point.toString('base64url', 33) };
  const publicJwk = { ...jwk, use: 'enc', alg: KEY_AGREEMENT_ALG, kid: computeJwkThumbprint(jwk) };
  return { publicJwk, d: scalar.toString('base64url') };
}

/** OpenID4VP §8.3: an unsigned JWE whose payload holds the parameters. */
export async function decryptResponse(jwe: string, { publicJwk, d }: ResponseEncryptionKey): Promise<JsonObject> {
  // jose parses the header without bounds of its own.
  if (jwe.indexOf('.') > LIMITS.jweHeaderBytes) {
    throw new Refusal('too_large', `The response's header is longer than ${LIMITS.jweHeaderBytes} bytes.`);
  }
  const { compactDecrypt } = await import('jose/jwe/compact/decrypt');
  const key = createPrivateKey({ key: { ...publicJwk, d }, format: 'jwk' });
  const { plaintext } = await compactDecrypt(jwe, key, {
    keyManagementAlgorithms: [KEY_AGREEMENT_ALG],
    contentEncryptionAlgorithms: RESPONSE_ENC_ALGORITHMS,
    // RFC 7516 §4.1.3 has every recipient process `zip`. The answer may be no larger for it than one that is sent plain.
    maxDecompressedLength: LIMITS.presentationBodyBytes,
  }).catch((cause: unknown) => {
    throw new Refusal(
      'malformed',
      `The response cannot be decrypted with this request's key: ${getErrorMessage(cause)}.`,
      {
        cause,
      },
    );
  });
  return parseJsonObject(Buffer.from(plaintext).toString(), 'The decrypted response');
}
