// OpenID4VP §5.10: a wallet that fetches the request object by POST may supply a public key, to which the request
// object is then encrypted.
import { isObject, toArray, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { getErrorMessage } from '../common/text.js';
import { parsePublicJwk } from '../did/jwk.js';

const KEY_AGREEMENT_ALGORITHMS = ['ECDH-ES', 'ECDH-ES+A128KW', 'ECDH-ES+A192KW', 'ECDH-ES+A256KW'];
const KEY_TRANSPORT_ALGORITHMS = ['RSA-OAEP-256', 'RSA-OAEP-384', 'RSA-OAEP-512', 'RSA-OAEP'];
const CONTENT_ENCRYPTION_ALGORITHMS = [
  'A128GCM',
  'A256GCM',
  'A192GCM',
  'A128CBC-HS256',
  'A256CBC-HS512',
  'A192CBC-HS384',
];
const ECDH_CURVES = ['P-256', 'P-384', 'P-521', 'X25519'];

/**
 * Returns the supported algorithms that the wallet also lists, or all of them if it sends no list. Null counts as no
 * list, since some serializers write null for unused members.
 */
const intersectAlgorithms = (supported: string[], walletAlgorithms: unknown): string[] =>
  walletAlgorithms === undefined || walletAlgorithms === null
    ? supported
    : supported.filter((name) => toArray(walletAlgorithms).includes(name));

function getJweAlgorithmsForKey({ kty, crv, use, alg }: JsonObject): string[] {
  if ((use ?? 'enc') !== 'enc') return [];
  if (kty === 'RSA') return intersectAlgorithms(KEY_TRANSPORT_ALGORITHMS, alg);
  return ECDH_CURVES.some((curve) => curve === crv) ? intersectAlgorithms(KEY_AGREEMENT_ALGORITHMS, alg) : [];
}

function selectWalletEncryptionKey(metadata: JsonObject): { jwk: JsonObject; alg: string; enc: string } | undefined {
  const [enc] = intersectAlgorithms(
    CONTENT_ENCRYPTION_ALGORITHMS,
    metadata.request_object_encryption_enc_values_supported,
  );
  const algorithms = intersectAlgorithms(
    [...KEY_AGREEMENT_ALGORITHMS, ...KEY_TRANSPORT_ALGORITHMS],
    metadata.request_object_encryption_alg_values_supported,
  );
  for (const jwk of toArray(isObject(metadata.jwks) ? metadata.jwks.keys : undefined).filter(isObject)) {
    const alg = getJweAlgorithmsForKey(jwk).find((name) => algorithms.includes(name));
    if (alg && enc) return { jwk, alg, enc };
  }
  return undefined;
}

/**
 * Encrypts the signed request object as a JWE (RFC 9101 §6.1) if the wallet supplied a usable key and algorithms.
 * Otherwise returns it unencrypted, which reveals no more than fetching it by GET.
 */
export async function encryptRequestObjectIfSupported(metadata: JsonObject, request: string): Promise<string> {
  const recipient = selectWalletEncryptionKey(metadata);
  if (!recipient) return request;
  const { jwk, alg, enc } = recipient;
  const { CompactEncrypt } = await import('jose/jwe/compact/encrypt');
  try {
    const key = jwk.crv === 'X25519' ? { kty: 'OKP', crv: 'X25519', x: String(jwk.x) } : parsePublicJwk(jwk);
    const header = { alg, enc, cty: 'JWT', ...(typeof jwk.kid === 'string' && { kid: jwk.kid }) };
    return await new CompactEncrypt(Buffer.from(request)).setProtectedHeader(header).encrypt(key);
  } catch (cause) {
    throw new Refusal(
      'malformed',
      `The request cannot be encrypted to the key in wallet_metadata: ${getErrorMessage(cause)}`,
      {
        cause,
      },
    );
  }
}
