import { findUndisclosedDigestPath, hasUndisclosedDigest, hasUndisclosedDigestDeep } from './sd-jwt-disclosures.js';
import { VALIDITY_CLAIMS } from '../read/dates.js';
import type { ClaimReader } from '../read/claim-reader.js';

/** Where an SD-JWT has digests that nothing disclosed, and what another presentation of it could leave out. */
export interface WithheldClaims {
  /** The first object in which one could hide what ends the credential. */
  critical: string | undefined;
  /** The first object or list outside the mandatee that has one. */
  outsideMandatee: string | undefined;
  inMandatee: string | undefined;
  clearExp: boolean;
  /** The limits outside the mandatee that are disclosures. */
  hideableLimits: string[];
  /** `mandatee.x5c` is shown, and the credential would pass without it. */
  hideableCertificate: boolean;
}

const TOP_LEVEL_LABEL = 'its top level';
const PARTY_CLAIMS = ['issuer', 'mandator', 'signer', 'attester'];
// Without exp in the clear no digest may stay closed, so that one cannot be hidden.
const RESTRICTING_CLAIMS = [...VALIDITY_CLAIMS.filter((name) => name !== 'exp'), 'life_span', 'aud', 'cnf'];

/** `outer` are the objects from the payload down to the mandate. */
export function findWithheldClaims(
  payload: ClaimReader,
  enclosing: readonly ClaimReader[],
  mandatee: ClaimReader,
): WithheldClaims {
  const critical = enclosing.flatMap((claims) => [
    ...(hasUndisclosedDigest(claims.raw) ? [claims.path || TOP_LEVEL_LABEL] : []),
    ...PARTY_CLAIMS.filter((name) => hasUndisclosedDigest(claims.peek(name))).map((name) => claims.pathTo(name)),
  ]);
  const outside = findUndisclosedDigestPath(payload.raw, mandatee.raw);
  return {
    critical: critical[0],
    outsideMandatee: outside && (outside.join('.') || TOP_LEVEL_LABEL),
    inMandatee: hasUndisclosedDigestDeep(mandatee.raw) ? mandatee.path : undefined,
    clearExp: payload.peek('exp') !== undefined && !payload.isDisclosed('exp'),
    hideableLimits: enclosing.flatMap((claims) =>
      RESTRICTING_CLAIMS.filter((name) => claims.isDisclosed(name)).map((name) => claims.pathTo(name)),
    ),
    hideableCertificate: mandatee.isDisclosed('x5c') && mandatee.peek('id') !== undefined,
  };
}
