// The claims that limit a credential, as alternatives for a query. Even an honest wallet keeps back a disclosure that
// nobody asked for. Each list has the preferred alternative first, and the empty one last.
import { VALIDITY_END_CLAIMS, VALIDITY_START_CLAIMS } from '../../credential/read/dates.js';
import { below, combine, type ClaimPath } from './sd-jwt-claim-paths.js';

const atTop = (...names: string[]): ClaimPath[] => names.map((name) => [name]);

const optional = (path: ClaimPath): ClaimPath[][] => [[path], []];

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

const END_NAMES = [...VALIDITY_END_CLAIMS, 'lifeSpan'].flatMap((name) => [name, snakeCase(name)]);
const START_NAMES = VALIDITY_START_CLAIMS.flatMap((name) => [name, snakeCase(name)]);
const NAMES = [...new Set([...END_NAMES, ...START_NAMES])];

// SD-JWT VC forbids making these disclosures, and nearly every credential has them in the clear.
const REGISTERED = ['exp', 'nbf', 'cnf'];

export const VALIDITY: ClaimPath[][] = [atTop('validFrom', 'validUntil'), atTop('validUntil'), []];

const lifeSpan = (place: string[]): ClaimPath => [...place, 'life_span'];

/** `place` is the path of the mandate. */
export const usualLimits = (place: string[]): ClaimPath[][] =>
  place[0] === 'mandate' ? combine(optional(lifeSpan(place)), VALIDITY) : VALIDITY;

/** A wallet also matches claims that are in the clear, so a set of those must not displace one that matters more. */
function rank(path: ClaimPath): number {
  const name = String(path.at(-1));
  if (path.length === 1 && REGISTERED.includes(name)) return 1;
  if (START_NAMES.includes(name)) return 10;
  if (name === 'aud') return 50;
  return name === 'life_span' ? 1000 : 100;
}

/** Each limit in each object from the top down to the mandate, and the combinations that issuers write. */
export function allLimits(place: string[]): ClaimPath[][] {
  const objects = Array.from({ length: place.length + 1 }, (_, depth) => place.slice(0, place.length - depth));
  const alternatives = [
    ...objects.flatMap((object) =>
      [...NAMES.map((name) => [name]), ['validFrom', 'validUntil'], ['issuanceDate', 'expirationDate']].map((names) =>
        below(object, atTop(...names)),
      ),
    ),
    atTop('valid_from', 'valid_until'),
    atTop('validUntil', 'expirationDate'),
    atTop('validFrom', 'validUntil', 'issuanceDate', 'expirationDate'),
    ...combine(optional(lifeSpan(place)), optional(['aud']), VALIDITY),
    ...combine(...REGISTERED.map((name) => optional([name]))),
  ];
  const score = (set: ClaimPath[]): number => set.reduce((sum, path) => sum + rank(path), 0);
  return [...new Map(alternatives.map((set) => [JSON.stringify(set), set])).values()].sort(
    (a, b) => score(b) - score(a),
  );
}
