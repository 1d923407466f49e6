import { createECDH, createPrivateKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { parseJsonObject, type JsonObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';
import { Refusal } from '../common/refusal.js';
import { deriveSecret } from '../common/secrets.js';
import { getErrorMessage } from '../common/text.js';
import { computeJwkThumbprint } from '../jws/compact.js';

// HAIP §5 requires verifiers to list both of these content encryption algorithms.
export const RESPONSE_ENC_ALGORITHMS = ['A128GCM', 'A256GCM'];
const KEY_AGREEMENT_ALG = 'ECDH-ES';

export interface ResponseEncryptionKey {
  publicJwk: JsonWebKey;
  d: string;
}

/**
 * Derives the key pair to which a wallet encrypts its response, from the gateway's signing key and the request's nonce.
 * Every replica can thus decrypt the response, and no private key is stored.
 */
export function deriveResponseEncryptionKey(signingKey: KeyObject, nonce: string): ResponseEncryptionKey {
  const scalar = deriveSecret(signingKey, `response key ${nonce}`);
  // Clearing the top bit keeps the private scalar below the order of the P-256 curve.
  scalar.writeUInt8(scalar.readUInt8(0) & 0x7f, 0);
  const ecdh = createECDH('prime256v1');
  ecdh.setPrivateKey(scalar);
  const point = ecdh.getPublicKey();
  const jwk = { crv: 'P-256', kty: 'EC', x: point.toString('base64url', 1, 33), y: point.toString('base64url', 33) };
  const publicJwk = { ...jwk, use: 'enc', alg: KEY_AGREEMENT_ALG, kid: computeJwkThumbprint(jwk) };
  return { publicJwk, d: scalar.toString('base64url') };
}

/** Decrypts a wallet's response (OpenID4VP §8.3): an unsigned JWE whose payload is the response parameters as JSON. */
export async function decryptWalletResponse(jwe: string, { publicJwk, d }: ResponseEncryptionKey): Promise<JsonObject> {
  // Limit the JWE header's size here, because the jose library sets no limit when parsing it.
  if (jwe.indexOf('.') > INPUT_LIMITS.jweHeaderBytes) {
    throw new Refusal('too_large', `The response's header is longer than ${INPUT_LIMITS.jweHeaderBytes} bytes.`);
  }
  const { compactDecrypt } = await import('jose/jwe/compact/decrypt');
  const key = createPrivateKey({ key: { ...publicJwk, d }, format: 'jwk' });
  const { plaintext } = await compactDecrypt(jwe, key, {
    keyManagementAlgorithms: [KEY_AGREEMENT_ALG],
    contentEncryptionAlgorithms: RESPONSE_ENC_ALGORITHMS,
    // RFC 7516 §4.1.3 requires support for `zip`. A decompressed response gets the same size limit as an uncompressed
    // response.
    maxDecompressedLength: INPUT_LIMITS.presentationBodyBytes,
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
