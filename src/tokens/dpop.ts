// DPoP proofs (RFC 9449 §4.3).
import { epochSeconds, LEEWAY_SECONDS, type Clock } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { sha256Base64url } from '../common/secrets.js';
import { isHttpUrl } from '../common/text.js';
import { importPublicJwk } from '../did/index.js';
import { isJwsSignedBy, JWS_ALGORITHMS, parseJws, computeJwkThumbprint } from '../jws/compact.js';
import type { QuotaOwner, SpendOptions } from '../quota/quota.js';

export const DPOP_ALGORITHMS: readonly string[] = JWS_ALGORITHMS;

// Room for an 8192-bit RSA key, its signature and a long address.
const MAX_PROOF_LENGTH = 8192;
// A proof passes from a leeway before its `iat` to a leeway after, by the clock of any replica.
const REPLAY_RECORD_TTL_SECONDS = 3 * LEEWAY_SECONDS;

/** The message quotes nothing from the proof but the name of a key type or algorithm. */
export class DpopRejected extends Error {
  override readonly name = 'DpopRejected';
}

export interface DpopRequest {
  method: string;
  /** The address that the client asked for. Its query is ignored. */
  url: string;
  /** The token that came with the proof. There is none at the token endpoint. */
  accessToken?: string;
}

/** A proof that holds, but counts only once it is spent. */
export interface DpopProof {
  /** Of its key. */
  thumbprint: string;
  /** Rejects with `DpopRejected` for every caller but the first. Any other error is `spendOnce`'s. */
  consume(payer: QuotaOwner, options?: SpendOptions): Promise<void>;
}

export interface DpopVerifier {
  /** Throws `DpopRejected`. */
  verify(proof: string, request: DpopRequest): DpopProof;
}

/** Says true only the first time that it is given a key within that many seconds. */
export type ConsumeOnce = (key: string, ttlSeconds: number) => Promise<boolean>;

/** The same, at somebody's charge. */
export type ConsumeOnceWithQuota = (
  key: string,
  ttlSeconds: number,
  payer: QuotaOwner,
  options?: SpendOptions,
) => Promise<boolean>;

/** RFC 3986 §6.2.2 and §6.2.3, without query and fragment. */
function normalizeHtu(text: unknown): string | undefined {
  if (typeof text !== 'string' || !isHttpUrl(text)) return undefined;
  const { origin, pathname } = new URL(text);
  const path = pathname.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
  return origin + path;
}

function validateProofClaims({ jti, htm, htu, iat, exp, ath }: JsonObject, request: DpopRequest, now: number): void {
  if (typeof jti !== 'string' || jti === '') throw new DpopRejected('The DPoP proof has no jti.');
  if (htm !== request.method) throw new DpopRejected("The DPoP proof's htm is not this request's method.");
  const url = normalizeHtu(request.url);
  if (url === undefined || normalizeHtu(htu) !== url) {
    throw new DpopRejected("The DPoP proof's htu is not this request's address.");
  }
  if (typeof iat !== 'number' || Math.abs(now - iat) > LEEWAY_SECONDS) {
    throw new DpopRejected(`The DPoP proof's iat is not within ${LEEWAY_SECONDS} seconds of now.`);
  }
  if (typeof exp === 'number' && now > exp + LEEWAY_SECONDS) throw new DpopRejected('The DPoP proof has expired.');
  if (request.accessToken !== undefined && ath !== sha256Base64url(request.accessToken)) {
    throw new DpopRejected("The DPoP proof's ath is not the hash of this access token.");
  }
}

function verifyProof(proof: string, request: DpopRequest, now: number): { thumbprint: string; jti: string } {
  if (proof.length > MAX_PROOF_LENGTH) throw new DpopRejected(`The DPoP proof is over ${MAX_PROOF_LENGTH} characters.`);
  // node:http joins repeated headers with commas.
  if (proof.includes(',')) throw new DpopRejected('The request has more than one DPoP proof.');
  try {
    const jws = parseJws(proof, 'The DPoP proof');
    const { typ, crit, jwk } = jws.header;
    if (typeof typ !== 'string' || !/^(application\/)?dpop\+jwt$/i.test(typ)) {
      throw new DpopRejected("The DPoP proof's typ is not dpop+jwt.");
    }
    if (crit !== undefined) throw new DpopRejected('The DPoP proof has a critical header that is not understood.');
    validateProofClaims(jws.payload, request, now);
    if (!isJwsSignedBy(jws, importPublicJwk(jwk)))
      throw new DpopRejected('The DPoP proof is not signed by its own key.');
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
      const { thumbprint, jti } = verifyProof(proof, request, epochSeconds(now()));
      const consume = async (payer: QuotaOwner, options?: SpendOptions): Promise<void> => {
        // With the thumbprint in the key, nobody can use up another client's ids.
        if (
          !(await consumeOnce(
            `dpop:${sha256Base64url(`${thumbprint} ${jti}`)}`,
            REPLAY_RECORD_TTL_SECONDS,
            payer,
            options,
          ))
        ) {
          throw new DpopRejected('The DPoP proof has been used before.');
        }
      };
      return { thumbprint, consume };
    },
  };
}
