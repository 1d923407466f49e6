// Lists the claims that restrict a credential (dates, `aud`, `cnf`) as DCQL alternatives. They must be requested,
// because even an honest wallet withholds unrequested claims. In each list the preferred alternative is first, and the
// empty alternative last.
import { VALIDITY_END_CLAIMS, VALIDITY_START_CLAIMS } from '../../credential/read/dates.js';
import { prefixClaimPaths, cartesianProductOfClaimSets, type ClaimPath } from './sd-jwt-claim-paths.js';

const toSingleSegmentClaimPaths = (...names: string[]): ClaimPath[] => names.map((name) => [name]);

const claimSetsWithAndWithout = (path: ClaimPath): ClaimPath[][] => [[path], []];

const toSnakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const VALIDITY_END_CLAIM_SPELLINGS = [...VALIDITY_END_CLAIMS, 'lifeSpan'].flatMap((name) => [name, toSnakeCase(name)]);
const VALIDITY_START_CLAIM_SPELLINGS = VALIDITY_START_CLAIMS.flatMap((name) => [name, toSnakeCase(name)]);
const VALIDITY_DATE_CLAIM_SPELLINGS = [
  ...new Set([...VALIDITY_END_CLAIM_SPELLINGS, ...VALIDITY_START_CLAIM_SPELLINGS]),
];

// SD-JWT VC forbids selective disclosure of these registered JWT claims, so they are always visible in nearly every
// credential.
const ALWAYS_VISIBLE_SD_JWT_CLAIMS = ['exp', 'nbf', 'cnf'];

export const VALIDITY_DATE_CLAIM_SETS: ClaimPath[][] = [
  toSingleSegmentClaimPaths('validFrom', 'validUntil'),
  toSingleSegmentClaimPaths('validUntil'),
  [],
];

const getLifeSpanClaimPath = (mandatePath: string[]): ClaimPath => [...mandatePath, 'life_span'];

/** Returns the alternatives for the validity claims that issuers commonly use, for a mandate at `mandatePath`. */
export const listCommonValidityClaimSets = (mandatePath: string[]): ClaimPath[][] =>
  mandatePath[0] === 'mandate'
    ? cartesianProductOfClaimSets(claimSetsWithAndWithout(getLifeSpanClaimPath(mandatePath)), VALIDITY_DATE_CLAIM_SETS)
    : VALIDITY_DATE_CLAIM_SETS;

/**
 * Ranks a claim for ordering the claim sets. Claims that are normally always visible rank lowest: a wallet matches them
 * too, and would otherwise pick their set over a set with a more important claim.
 */
function getDcqlClaimSortWeight(path: ClaimPath): number {
  const name = String(path.at(-1));
  if (path.length === 1 && ALWAYS_VISIBLE_SD_JWT_CLAIMS.includes(name)) return 1;
  if (VALIDITY_START_CLAIM_SPELLINGS.includes(name)) return 10;
  if (name === 'aud') return 50;
  return name === 'life_span' ? 1000 : 100;
}

/**
 * Returns an alternative for each restricting claim at each nesting level down to the mandate, plus the combinations
 * that issuers commonly use.
 */
export function listDateAudAndCnfClaimSets(mandatePath: string[]): ClaimPath[][] {
  const objects = Array.from({ length: mandatePath.length + 1 }, (_, depth) =>
    mandatePath.slice(0, mandatePath.length - depth),
  );
  const alternatives = [
    ...objects.flatMap((object) =>
      [
        ...VALIDITY_DATE_CLAIM_SPELLINGS.map((name) => [name]),
        ['validFrom', 'validUntil'],
        ['issuanceDate', 'expirationDate'],
      ].map((names) => prefixClaimPaths(object, toSingleSegmentClaimPaths(...names))),
    ),
    toSingleSegmentClaimPaths('valid_from', 'valid_until'),
    toSingleSegmentClaimPaths('validUntil', 'expirationDate'),
    toSingleSegmentClaimPaths('validFrom', 'validUntil', 'issuanceDate', 'expirationDate'),
    ...cartesianProductOfClaimSets(
      claimSetsWithAndWithout(getLifeSpanClaimPath(mandatePath)),
      claimSetsWithAndWithout(['aud']),
      VALIDITY_DATE_CLAIM_SETS,
    ),
    ...cartesianProductOfClaimSets(...ALWAYS_VISIBLE_SD_JWT_CLAIMS.map((name) => claimSetsWithAndWithout([name]))),
  ];
  const getSetPriority = (set: ClaimPath[]): number => set.reduce((sum, path) => sum + getDcqlClaimSortWeight(path), 0);
  return [...new Map(alternatives.map((set) => [JSON.stringify(set), set])).values()].sort(
    (a, b) => getSetPriority(b) - getSetPriority(a),
  );
}
