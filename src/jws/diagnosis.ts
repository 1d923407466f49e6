// Detects common signing mistakes, to explain why a JWS signature does not verify.
import { constants, verify, type KeyObject, type SigningOptions, type VerifyKeyObjectInput } from 'node:crypto';
import { Refusal } from '../common/refusal.js';
import {
  getDefaultJwsAlgForKey,
  isAlgCompatibleWithKey,
  getJwsSigningInput,
  type JwsWithUndecodedPayload,
} from './compact.js';

const JOSE_CURVE_NAMES: Record<string, string> = { prime256v1: 'P-256', secp384r1: 'P-384', secp521r1: 'P-521' };
const ACCEPTED_KEY_TYPES_TEXT = 'a P-256, P-384, P-521, Ed25519 or RSA key';

const describeKeyCurveOrType = ({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string =>
  details?.namedCurve
    ? `on the curve ${JOSE_CURVE_NAMES[details.namedCurve] ?? details.namedCurve}`
    : `of type ${type}`;

function verifiesWithHashAndKeyOptions(jws: JwsWithUndecodedPayload, bits: number, key: VerifyKeyObjectInput): boolean {
  try {
    return verify(`sha${bits}`, getJwsSigningInput(jws), key, jws.signature);
  } catch {
    return false;
  }
}

/** Returns a refusal if no JOSE algorithm supports the key, as with a brainpool key, else undefined. */
export function diagnoseKeyWithoutJwsAlg(
  key: KeyObject,
  reason: 'unsupported' | 'signature_invalid',
): Refusal | undefined {
  if (getDefaultJwsAlgForKey(key)) return undefined;
  return new Refusal(reason, `The signer's key is ${describeKeyCurveOrType(key)}, for which JWS has no algorithm.`, {
    fix: `Ask the certification authority for a certificate with ${ACCEPTED_KEY_TYPES_TEXT}, and sign with that.`,
  });
}

/**
 * For a JWS that failed `isJwsSignedBy`, returns a refusal that names the signer's mistake, or undefined if the mistake
 * is not a known one.
 */
export function diagnoseSigningMistake(jws: JwsWithUndecodedPayload, key: KeyObject): Refusal | undefined {
  const alg = String(jws.header.alg);
  const createRefusal = (message: string, fix: string): Refusal => new Refusal('signature_invalid', message, { fix });
  if (!isAlgCompatibleWithKey(alg, key)) {
    const message = `The header says ${alg}, but the signer's key is ${describeKeyCurveOrType(key)}.`;
    return (
      diagnoseKeyWithoutJwsAlg(key, 'signature_invalid') ??
      createRefusal(message, `Sign with ${getDefaultJwsAlgForKey(key)}, and say so in alg.`)
    );
  }
  const bits = Number(alg.slice(2, 5));
  const verifiesWith = (options: SigningOptions): boolean =>
    verifiesWithHashAndKeyOptions(jws, bits, { key, ...options });
  const pss = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_AUTO };

  if (alg.startsWith('ES') && verifiesWith({ dsaEncoding: 'der' })) {
    return createRefusal(
      `The ${alg} signature is DER-encoded, as OpenSSL and Java write it.`,
      'Write it as R and S side by side, each of fixed length (raw, or IEEE P1363), as RFC 7518 section 3.4 demands.',
    );
  }
  if (alg.startsWith('PS') && verifiesWith(pss)) {
    return createRefusal(
      `The ${alg} signature has a PSS salt length other than that of its hash.`,
      `Sign with a salt length of ${bits / 8} bytes, as RFC 7518 section 3.5 demands.`,
    );
  }
  const actualAlgPrefix = alg.startsWith('PS')
    ? verifiesWith({}) && 'RS'
    : alg.startsWith('RS') && verifiesWith(pss) && 'PS';
  if (!actualAlgPrefix) return undefined;
  return createRefusal(
    `The header says ${alg}, but the signature has the padding of ${actualAlgPrefix}${bits}.`,
    'Name in alg the algorithm that signs.',
  );
}

/**
 * Like `diagnoseSigningMistake`, for a JWS that a different key may have signed. A mistake is reported only if `key`
 * really made the signature.
 */
export function diagnoseMistakeIfSignedByKey(jws: JwsWithUndecodedPayload, key: KeyObject): Refusal | undefined {
  const alg = String(jws.header.alg);
  if (isAlgCompatibleWithKey(alg, key)) return diagnoseSigningMistake(jws, key);
  const algorithms = [alg, getDefaultJwsAlgForKey(key) ?? ''];
  const isSignedByKey =
    algorithms.every((name) => name.startsWith('ES')) &&
    algorithms.some((name) =>
      verifiesWithHashAndKeyOptions(jws, Number(name.slice(2, 5)), { key, dsaEncoding: 'ieee-p1363' }),
    );
  return isSignedByKey ? diagnoseSigningMistake(jws, key) : undefined;
}
