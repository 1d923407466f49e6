// Lists the claims that restrict a credential (dates, `aud`, `cnf`) as DCQL alternatives. They must be requested,
// because even an honest wallet withholds unrequested claims. In each list the preferred alternative is first, and the
// empty alternative last.
import { VALIDITY_END_CLAIMS, VALIDITY_START_CLAIMS } from '../../credential/read/dates.js';
import { prefixPaths, combineAlternatives, type ClaimPath } from './sd-jwt-claim-paths.js';

const toClaimPaths = (...names: string[]): ClaimPath[] => names.map((name) => [name]);

const optionalClaim = (path: ClaimPath): ClaimPath[][] => [[path], []];

const toSnakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const END_NAMES = [...VALIDITY_END_CLAIMS, 'lifeSpan'].flatMap((name) => [name, toSnakeCase(name)]);
const START_NAMES = VALIDITY_START_CLAIMS.flatMap((name) => [name, toSnakeCase(name)]);
const DATE_CLAIM_NAMES = [...new Set([...END_NAMES, ...START_NAMES])];

// SD-JWT VC forbids selective disclosure of these registered JWT claims, so they are always visible in nearly every
// credential.
const REGISTERED_JWT_CLAIMS = ['exp', 'nbf', 'cnf'];

export const VALIDITY_ALTERNATIVES: ClaimPath[][] = [
  toClaimPaths('validFrom', 'validUntil'),
  toClaimPaths('validUntil'),
  [],
];

const getLifeSpanPath = (mandatePath: string[]): ClaimPath => [...mandatePath, 'life_span'];

/** Returns the alternatives for the validity claims that issuers commonly use, for a mandate at `mandatePath`. */
export const listCommonRestrictionClaims = (mandatePath: string[]): ClaimPath[][] =>
  mandatePath[0] === 'mandate'
    ? combineAlternatives(optionalClaim(getLifeSpanPath(mandatePath)), VALIDITY_ALTERNATIVES)
    : VALIDITY_ALTERNATIVES;

/**
 * Ranks a claim for ordering the claim sets. Claims that are normally always visible rank lowest: a wallet matches them
 * too, and would otherwise pick their set over a set with a more important claim.
 */
function getClaimPriority(path: ClaimPath): number {
  const name = String(path.at(-1));
  if (path.length === 1 && REGISTERED_JWT_CLAIMS.includes(name)) return 1;
  if (START_NAMES.includes(name)) return 10;
  if (name === 'aud') return 50;
  return name === 'life_span' ? 1000 : 100;
}

/**
 * Returns an alternative for each restricting claim at each nesting level down to the mandate, plus the combinations
 * that issuers commonly use.
 */
export function listAllRestrictionClaims(mandatePath: string[]): ClaimPath[][] {
  const objects = Array.from({ length: mandatePath.length + 1 }, (_, depth) =>
    mandatePath.slice(0, mandatePath.length - depth),
  );
  const alternatives = [
    ...objects.flatMap((object) =>
      [...DATE_CLAIM_NAMES.map((name) => [name]), ['validFrom', 'validUntil'], ['issuanceDate', 'expirationDate']].map(
        (names) => prefixPaths(object, toClaimPaths(...names)),
      ),
    ),
    toClaimPaths('valid_from', 'valid_until'),
    toClaimPaths('validUntil', 'expirationDate'),
    toClaimPaths('validFrom', 'validUntil', 'issuanceDate', 'expirationDate'),
    ...combineAlternatives(optionalClaim(getLifeSpanPath(mandatePath)), optionalClaim(['aud']), VALIDITY_ALTERNATIVES),
    ...combineAlternatives(...REGISTERED_JWT_CLAIMS.map((name) => optionalClaim([name]))),
  ];
  const getSetPriority = (set: ClaimPath[]): number => set.reduce((sum, path) => sum + getClaimPriority(path), 0);
  return [...new Map(alternatives.map((set) => [JSON.stringify(set), set])).values()].sort(
    (a, b) => getSetPriority(b) - getSetPriority(a),
  );
}
