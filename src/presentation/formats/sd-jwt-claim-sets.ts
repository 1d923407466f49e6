// Which claims of an SD-JWT to ask for. A wallet discloses only those, and matches only a credential that has them.
import type { JsonObject } from '../../common/json.js';
import { memoizeWeak } from '../../common/memoize.js';
import { prefixPaths, combineAlternatives, type ClaimPath } from './sd-jwt-claim-paths.js';
import { listAllRestrictionClaims, listCommonRestrictionClaims, VALIDITY_ALTERNATIVES } from './sd-jwt-limit-claims.js';

export type { ClaimPath };

/** Claims that few credentials have, and that only some trust settings read. */
export interface OptionalClaims {
  /** Who attests a power. */
  attester: boolean;
  /** The ids by which the operator revokes a credential. */
  ids: boolean;
  /** The entry in a status list. */
  status: boolean;
}

// Some wallets disclose nothing inside a claim that was asked for, so the parts are named, and each power. Others fail
// on a path that is the prefix of another, so the mandate and the list of powers are not.
const USUAL_CLAIM_PATHS: ClaimPath[] = [['mandator'], ['mandatee'], ['power', null]];

const RARE_CLAIM_SETS: ClaimPath[][] = [
  [['mandator'], ['mandatee'], ['powers', null]],
  // One power that stands in no list.
  [['mandator'], ['mandatee'], ['power', 'function']],
  // A holder who is named by `cnf` alone.
  [['mandator'], ['power', null]],
];

// wwWallet discloses what every listed path names, whichever set matches, and takes null for the name of a claim. So the
// first powers are also named by position. As numbers, these would point to the same claims twice, which OpenID4VP §6.1
// forbids; as text, they select nothing for a wallet that follows §7.1.1.
const INDEXED_POWER_COUNT = 10;
const INDEXED_POWER_CLAIM_PATHS: ClaimPath[] = [
  ['mandator'],
  ['mandatee'],
  ...Array.from({ length: INDEXED_POWER_COUNT }, (_, position) => ['power', String(position)]),
];

const MANDATE_LOCATIONS = [['mandate'], [], ['credentialSubject', 'mandate']];

// For each, the ways in which a credential may have it. The last is not at all.
const ID_CLAIM_ALTERNATIVES: ClaimPath[][] = [[['jti'], ['id']], [['jti']], [['id']], []];
const STATUS_CLAIM_ALTERNATIVES: ClaimPath[][] = [[['status']], [['credentialStatus']], []];

/**
 * Sets of claims for each place and shape in which credential/read/ finds a mandate. DCQL has no optional claim, and a
 * wallet takes the first set that it can satisfy, so the largest comes first.
 *
 * Every combination would be billions of sets. So any limit is asked for beside `status` and `jti`, and only the usual
 * limits beside the rest. A claim that the login needs never gives way to a limit.
 */
function buildClaimSets({ attester, ids, status }: OptionalClaims): ClaimPath[][] {
  const statuses = status ? STATUS_CLAIM_ALTERNATIVES : [[]];
  const isTypical = (needed: ClaimPath[]): boolean =>
    needed
      .map((path) => path.join())
      .filter((name) => name !== 'status')
      .join() === (ids ? 'jti' : '');

  const buildUsualSets = (mandatePath: string[]): ClaimPath[][] => {
    const [all, usual] = [listAllRestrictionClaims(mandatePath), listCommonRestrictionClaims(mandatePath)];
    const neededAlternatives = combineAlternatives(
      attester ? [[[...mandatePath, 'attester']], []] : [[]],
      ids ? ID_CLAIM_ALTERNATIVES : [[]],
      statuses,
    );
    return neededAlternatives.flatMap((needed) => {
      const secondStatus = needed.some(([name]) => name === 'status')
        ? combineAlternatives([[['credentialStatus']]], usual)
        : [];
      const restrictions = isTypical(needed) ? [...secondStatus, ...all] : usual;
      return combineAlternatives([prefixPaths(mandatePath, USUAL_CLAIM_PATHS)], [needed], restrictions);
    });
  };
  const rareShapes = [
    ...MANDATE_LOCATIONS.flatMap((mandatePath) => RARE_CLAIM_SETS.map((set) => prefixPaths(mandatePath, set))),
    [['vc']],
  ];
  return [
    ...MANDATE_LOCATIONS.flatMap(buildUsualSets),
    ...combineAlternatives(rareShapes, status ? [[['status']], []] : [[]], VALIDITY_ALTERNATIVES),
    ...[['mandate'], []].map((mandatePath) => prefixPaths(mandatePath, INDEXED_POWER_CLAIM_PATHS)),
  ];
}

const claimSetCache = new Map<string, ClaimPath[][]>();

/** Every client shares one copy, since there are hundreds of sets. */
export function claimSets(optional: OptionalClaims): ClaimPath[][] {
  const key = [optional.attester, optional.ids, optional.status].join();
  const sets = claimSetCache.get(key) ?? buildClaimSets(optional);
  claimSetCache.set(key, sets);
  return sets;
}

// Such a name is hardly longer than a number, and easier to read.
const SHORT_NAME = /^[a-z]{1,6}$/;

/** The `claims` and `claim_sets` of a credential query (OpenID4VP §6.4.1). Nearly every request asks for the same. */
export const buildDcqlClaims = memoizeWeak((sets: ClaimPath[][]): JsonObject => {
  const pathUsage = new Map<string, { path: ClaimPath; count: number }>();
  for (const path of sets.flat()) {
    const key = JSON.stringify(path);
    pathUsage.set(key, { path, count: (pathUsage.get(key)?.count ?? 0) + 1 });
  }
  // The sets repeat each id many times, so the most used paths get the shortest.
  const byKey = new Map(
    [...pathUsage]
      .sort(([, a], [, b]) => b.count - a.count)
      .map(([key, { path }], rank) => {
        const id = SHORT_NAME.test(path.join()) ? path.join() : rank.toString(36).toUpperCase();
        return [key, { id, path }];
      }),
  );
  const claims = [...pathUsage.keys()].map((key) => byKey.get(key));
  if (sets.length === 1) return { claims };
  return { claims, claim_sets: sets.map((set) => set.map((path) => byKey.get(JSON.stringify(path))?.id)) };
});
