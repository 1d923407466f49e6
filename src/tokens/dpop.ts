// DPoP proofs (RFC 9449 §4.3).
import { epochSeconds, CLOCK_SKEW_LEEWAY_SECONDS, type Clock } from '../common/clock.js';
import { GatewayError } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { sha256Base64url } from '../common/secrets.js';
import { isHttpUrl } from '../common/text.js';
import { importPublicJwk } from '../did/index.js';
import { isJwsSignedBy, JWS_ALGORITHMS, parseJws, computeJwkThumbprint } from '../jws/compact.js';
import type { QuotaOwner, ConsumeOnceOptions } from '../quota/quota.js';

export const DPOP_ALGORITHMS: readonly string[] = JWS_ALGORITHMS;

// The size limit for a DPoP proof allows for an 8192-bit RSA key, its signature and a long URL.
const MAX_DPOP_PROOF_LENGTH = 8192;
// A DPoP proof is accepted within one leeway either side of its `iat`. A third leeway covers clock skew between
// replicas.
const REPLAY_RECORD_TTL_SECONDS = 3 * CLOCK_SKEW_LEEWAY_SECONDS;

/** A DPoP proof is invalid. The error message quotes nothing from the proof except a key type or algorithm name. */
export class DpopRejected extends GatewayError<'dpop_invalid'> {
  override readonly name = 'DpopRejected';

  constructor(message: string, options?: ErrorOptions) {
    super(message, { ...options, reason: 'dpop_invalid', status: 401 });
  }
}

export interface DpopRequest {
  method: string;
  /** The URL that the client requested. The query string is ignored. */
  url: string;
  /** The access token that was sent with the DPoP proof. Requests to the token endpoint have none. */
  accessToken?: string;
}

/** A DPoP proof with a valid signature and claims. Call `consume` to check for replay before accepting the proof. */
export interface DpopProof {
  /** The JWK thumbprint of the key that signed the proof. */
  thumbprint: string;
  /**
   * Records the proof as used. Rejects with `DpopRejected` on replay, and passes on any error from the replay store.
   */
  consume(payer: QuotaOwner, options?: ConsumeOnceOptions): Promise<void>;
}

export interface DpopVerifier {
  /** Checks a DPoP proof's signature and claims against a request. Throws `DpopRejected`. */
  verify(proof: string, request: DpopRequest): DpopProof;
}

/** Records a key for `ttlSeconds`, and resolves to true only if the key was not already recorded. */
export type ConsumeOnce = (key: string, ttlSeconds: number) => Promise<boolean>;

/** Like `ConsumeOnce`, but charges the replay record to the quota of `payer`. */
export type ConsumeOnceWithQuota = (
  key: string,
  ttlSeconds: number,
  payer: QuotaOwner,
  options?: ConsumeOnceOptions,
) => Promise<boolean>;

/** Normalises a URL for comparison with `htu` (RFC 3986 §6.2.2 and §6.2.3), dropping its query and fragment. */
function normalizeHtu(text: unknown): string | undefined {
  if (typeof text !== 'string' || !isHttpUrl(text)) return undefined;
  const { origin, pathname } = new URL(text);
  const path = pathname.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
  return origin + path;
}

function validateDpopProofClaims(
  { jti, htm, htu, iat, exp, ath }: JsonObject,
  request: DpopRequest,
  now: number,
): void {
  if (typeof jti !== 'string' || jti === '') throw new DpopRejected('The DPoP proof has no jti.');
  if (htm !== request.method) throw new DpopRejected("The DPoP proof's htm is not this request's method.");
  const url = normalizeHtu(request.url);
  if (url === undefined || normalizeHtu(htu) !== url) {
    throw new DpopRejected("The DPoP proof's htu is not this request's address.");
  }
  if (typeof iat !== 'number' || Math.abs(now - iat) > CLOCK_SKEW_LEEWAY_SECONDS) {
    throw new DpopRejected(`The DPoP proof's iat is not within ${CLOCK_SKEW_LEEWAY_SECONDS} seconds of now.`);
  }
  if (typeof exp === 'number' && now > exp + CLOCK_SKEW_LEEWAY_SECONDS) {
    throw new DpopRejected('The DPoP proof has expired.');
  }
  if (request.accessToken !== undefined && ath !== sha256Base64url(request.accessToken)) {
    throw new DpopRejected("The DPoP proof's ath is not the hash of this access token.");
  }
}

function verifyDpopProof(proof: string, request: DpopRequest, now: number): { thumbprint: string; jti: string } {
  if (proof.length > MAX_DPOP_PROOF_LENGTH) {
    throw new DpopRejected(`The DPoP proof is over ${MAX_DPOP_PROOF_LENGTH} characters.`);
  }
  // node:http joins repeated headers with commas.
  if (proof.includes(',')) throw new DpopRejected('The request has more than one DPoP proof.');
  try {
    const jws = parseJws(proof, 'The DPoP proof');
    const { typ, crit, jwk } = jws.header;
    if (typeof typ !== 'string' || !/^(application\/)?dpop\+jwt$/i.test(typ)) {
      throw new DpopRejected("The DPoP proof's typ is not dpop+jwt.");
    }
    if (crit !== undefined) throw new DpopRejected('The DPoP proof has a critical header that is not understood.');
    validateDpopProofClaims(jws.payload, request, now);
    if (!isJwsSignedBy(jws, importPublicJwk(jwk))) {
      throw new DpopRejected('The DPoP proof is not signed by its own key.');
    }
    return { thumbprint: computeJwkThumbprint(jwk as JsonObject), jti: jws.payload.jti as string };
  } catch (error) {
    throw error instanceof Refusal ? new DpopRejected(error.message, { cause: error }) : error;
  }
}

export function createDpopVerifier({
  consumeOnce,
  now,
}: {
  consumeOnce: ConsumeOnceWithQuota;
  now: Clock;
}): DpopVerifier {
  return {
    verify(proof, request) {
      const { thumbprint, jti } = verifyDpopProof(proof, request, epochSeconds(now()));
      const consume = async (payer: QuotaOwner, options?: ConsumeOnceOptions): Promise<void> => {
        // The replay key includes the key's thumbprint, so that one client cannot use up another client's `jti` values.
        const replayKey = `dpop:${sha256Base64url(`${thumbprint} ${jti}`)}`;
        if (!(await consumeOnce(replayKey, REPLAY_RECORD_TTL_SECONDS, payer, options))) {
          throw new DpopRejected('The DPoP proof has been used before.');
        }
      };
      return { thumbprint, consume };
    },
  };
}
