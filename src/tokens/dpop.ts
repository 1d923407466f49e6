// DPoP proofs (RFC 9449 §4.3).
import { epochSeconds, LEEWAY_SECONDS, type Clock } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { digest } from '../common/secrets.js';
import { isHttpUrl } from '../common/text.js';
import { keyOfJwk } from '../did/index.js';
import { isSignedBy, JWS_ALGORITHMS, parseJws, thumbprintOf } from '../jws/compact.js';
import type { Payer, SpendOptions } from '../quota/quota.js';

export const DPOP_ALGORITHMS: readonly string[] = JWS_ALGORITHMS;

// Room for an 8192-bit RSA key, its signature and a long address.
const MAX_PROOF_LENGTH = 8192;
// A proof passes from a leeway before its `iat` to a leeway after, by the clock of any replica.
const SPENT_SECONDS = 3 * LEEWAY_SECONDS;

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
export interface Proof {
  /** Of its key. */
  thumbprint: string;
  /** Rejects with `DpopRejected` for every caller but the first. Any other error is `spendOnce`'s. */
  spend(payer: Payer, options?: SpendOptions): Promise<void>;
}

export interface Dpop {
  /** Throws `DpopRejected`. */
  read(proof: string, request: DpopRequest): Proof;
}

/** Says true only the first time that it is given a key within that many seconds. */
export type SpendOnce = (key: string, ttlSeconds: number) => Promise<boolean>;

/** The same, at somebody's charge. */
export type SpendAtCharge = (key: string, ttlSeconds: number, payer: Payer, options?: SpendOptions) => Promise<boolean>;

/** RFC 3986 §6.2.2 and §6.2.3, without query and fragment. */
function normalUrl(text: unknown): string | undefined {
  if (typeof text !== 'string' || !isHttpUrl(text)) return undefined;
  const { origin, pathname } = new URL(text);
  const path = pathname.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
  return origin + path;
}

function checkClaims({ jti, htm, htu, iat, exp, ath }: JsonObject, request: DpopRequest, now: number): void {
  if (typeof jti !== 'string' || jti === '') throw new DpopRejected('The DPoP proof has no jti.');
  if (htm !== request.method) throw new DpopRejected("The DPoP proof's htm is not this request's method.");
  const url = normalUrl(request.url);
  if (url === undefined || normalUrl(htu) !== url) {
    throw new DpopRejected("The DPoP proof's htu is not this request's address.");
  }
  if (typeof iat !== 'number' || Math.abs(now - iat) > LEEWAY_SECONDS) {
    throw new DpopRejected(`The DPoP proof's iat is not within ${LEEWAY_SECONDS} seconds of now.`);
  }
  if (typeof exp === 'number' && now > exp + LEEWAY_SECONDS) throw new DpopRejected('The DPoP proof has expired.');
  if (request.accessToken !== undefined && ath !== digest(request.accessToken)) {
    throw new DpopRejected("The DPoP proof's ath is not the hash of this access token.");
  }
}

function checkProof(proof: string, request: DpopRequest, now: number): { thumbprint: string; jti: string } {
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
    checkClaims(jws.payload, request, now);
    if (!isSignedBy(jws, keyOfJwk(jwk))) throw new DpopRejected('The DPoP proof is not signed by its own key.');
    return { thumbprint: thumbprintOf(jwk as JsonObject), jti: jws.payload.jti as string };
  } catch (error) {
    throw error instanceof Refusal ? new DpopRejected(error.message, { cause: error }) : error;
  }
}

export function createDpop({ spendOnce, now }: { spendOnce: SpendAtCharge; now: Clock }): Dpop {
  return {
    read(proof, request) {
      const { thumbprint, jti } = checkProof(proof, request, epochSeconds(now()));
      const spend = async (payer: Payer, options?: SpendOptions): Promise<void> => {
        // With the thumbprint in the key, nobody can use up another client's ids.
        if (!(await spendOnce(`dpop:${digest(`${thumbprint} ${jti}`)}`, SPENT_SECONDS, payer, options))) {
          throw new DpopRejected('The DPoP proof has been used before.');
        }
      };
      return { thumbprint, spend };
    },
  };
}
