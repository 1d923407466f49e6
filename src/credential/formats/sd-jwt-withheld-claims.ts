import { findUndisclosedDigestPath, hasUndisclosedDigest, hasUndisclosedDigestDeep } from './sd-jwt-disclosures.js';
import { VALIDITY_CLAIMS } from '../read/dates.js';
import type { ClaimReader } from '../read/claim-reader.js';

/**
 * Describes where an SD-JWT has undisclosed digests, and which disclosed claims its holder could omit from another
 * presentation.
 */
export interface WithheldClaimsAnalysis {
  /**
   * Path of the first object whose undisclosed digest could hide an expiry date, status entry or other claim that
   * invalidates the credential.
   */
  critical: string | undefined;
  /** Path of the first object or array outside the `mandatee` claim that has an undisclosed digest. */
  outsideMandatee: string | undefined;
  /** Path of the `mandatee` claim, if it contains an undisclosed digest. */
  inMandatee: string | undefined;
  /** True if `exp` is always visible in the payload, so that the holder cannot withhold it. */
  clearExp: boolean;
  /**
   * Paths of restricting claims (validity dates, `aud`, `cnf`) outside `mandatee` that are selectively disclosable, so
   * the holder could omit them.
   */
  hideableLimits: string[];
  /** True if `mandatee.x5c` is selectively disclosable and the credential would also be accepted without it. */
  hideableCertificate: boolean;
}

const TOP_LEVEL_CLAIM_PATH_LABEL = 'its top level';
const ISSUING_PARTY_CLAIM_NAMES = ['issuer', 'mandator', 'signer', 'attester'];
// `exp` is excluded because the holder cannot hide it: unless `exp` is always visible, any undisclosed digest next to
// it causes a rejection.
const RESTRICTING_CLAIMS_EXCEPT_EXP = [...VALIDITY_CLAIMS.filter((name) => name !== 'exp'), 'life_span', 'aud', 'cnf'];

/**
 * Finds the undisclosed digests of an SD-JWT. `enclosing` lists the nested objects from the JWT payload down to the
 * mandate.
 */
export function analyzeWithheldClaims(
  payload: ClaimReader,
  enclosing: readonly ClaimReader[],
  mandatee: ClaimReader,
): WithheldClaimsAnalysis {
  const critical = enclosing.flatMap((claims) => [
    ...(hasUndisclosedDigest(claims.raw) ? [claims.path || TOP_LEVEL_CLAIM_PATH_LABEL] : []),
    ...ISSUING_PARTY_CLAIM_NAMES.filter((name) => hasUndisclosedDigest(claims.peek(name))).map((name) =>
      claims.pathTo(name),
    ),
  ]);
  const outside = findUndisclosedDigestPath(payload.raw, mandatee.raw);
  return {
    critical: critical[0],
    outsideMandatee: outside && (outside.join('.') || TOP_LEVEL_CLAIM_PATH_LABEL),
    inMandatee: hasUndisclosedDigestDeep(mandatee.raw) ? mandatee.path : undefined,
    clearExp: payload.peek('exp') !== undefined && !payload.isFromSdJwtDisclosure('exp'),
    hideableLimits: enclosing.flatMap((claims) =>
      RESTRICTING_CLAIMS_EXCEPT_EXP.filter((name) => claims.isFromSdJwtDisclosure(name)).map((name) =>
        claims.pathTo(name),
      ),
    ),
    hideableCertificate: mandatee.isFromSdJwtDisclosure('x5c') && mandatee.peek('id') !== undefined,
  };
}
