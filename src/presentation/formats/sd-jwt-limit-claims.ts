// The claims that limit a credential, as alternatives for a query. Even an honest wallet keeps back a disclosure that
// nobody asked for. Each list has the preferred alternative first, and the empty one last.
import { VALIDITY_END_CLAIMS, VALIDITY_START_CLAIMS } from '../../credential/read/dates.js';
import { prefixPaths, combineAlternatives, type ClaimPath } from './sd-jwt-claim-paths.js';

const toClaimPaths = (...names: string[]): ClaimPath[] => names.map((name) => [name]);

const optionalClaim = (path: ClaimPath): ClaimPath[][] => [[path], []];

const toSnakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const END_NAMES = [...VALIDITY_END_CLAIMS, 'lifeSpan'].flatMap((name) => [name, toSnakeCase(name)]);
const START_NAMES = VALIDITY_START_CLAIMS.flatMap((name) => [name, toSnakeCase(name)]);
const DATE_CLAIM_NAMES = [...new Set([...END_NAMES, ...START_NAMES])];

// SD-JWT VC forbids making these disclosures, and nearly every credential has them in the clear.
const REGISTERED_JWT_CLAIMS = ['exp', 'nbf', 'cnf'];

export const VALIDITY_ALTERNATIVES: ClaimPath[][] = [
  toClaimPaths('validFrom', 'validUntil'),
  toClaimPaths('validUntil'),
  [],
];

const getLifeSpanPath = (mandatePath: string[]): ClaimPath => [...mandatePath, 'life_span'];

/** `place` is the path of the mandate. */
export const listCommonRestrictionClaims = (mandatePath: string[]): ClaimPath[][] =>
  mandatePath[0] === 'mandate'
    ? combineAlternatives(optionalClaim(getLifeSpanPath(mandatePath)), VALIDITY_ALTERNATIVES)
    : VALIDITY_ALTERNATIVES;

/** A wallet also matches claims that are in the clear, so a set of those must not displace one that matters more. */
function getClaimPriority(path: ClaimPath): number {
  const name = String(path.at(-1));
  if (path.length === 1 && REGISTERED_JWT_CLAIMS.includes(name)) return 1;
  if (START_NAMES.includes(name)) return 10;
  if (name === 'aud') return 50;
  return name === 'life_span' ? 1000 : 100;
}

/** Each limit in each object from the top down to the mandate, and the combinations that issuers write. */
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
