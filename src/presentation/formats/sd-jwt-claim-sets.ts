// Builds the DCQL claim sets for requesting an SD-JWT. A wallet discloses only the requested claims, and offers only
// credentials that contain every claim of a set.
import type { JsonObject } from '../../common/json.js';
import { memoizeWeak } from '../../common/memoize.js';
import { prefixClaimPaths, cartesianProductOfClaimSets, type ClaimPath } from './sd-jwt-claim-paths.js';
import {
  listDateAudAndCnfClaimSets,
  listCommonValidityClaimSets,
  VALIDITY_DATE_CLAIM_SETS,
} from './sd-jwt-limit-claims.js';

/** Selects which uncommon claims to request from wallets. Each is needed only under certain trust settings. */
export interface OptionalClaimsToRequest {
  /** Request `mandate.attester`, which names the third party that signed the mandate for the company. */
  attester: boolean;
  /** Request the `id` and `jti` claims, which the operator's list of revoked credentials refers to. */
  ids: boolean;
  /** Request the claim that holds the credential's status list entry. */
  status: boolean;
}

// Request the mandate's members and each power individually, because some wallets do not disclose the nested claims of
// a requested claim. Do not also request `mandate` or the `power` array: other wallets fail if one path is a prefix of
// another.
const USUAL_MANDATE_CLAIM_PATHS: ClaimPath[] = [['mandator'], ['mandatee'], ['power', null]];

const RARE_MANDATE_LAYOUT_CLAIM_SETS: ClaimPath[][] = [
  [['mandator'], ['mandatee'], ['powers', null]],
  // The `power` claim is a single object instead of an array.
  [['mandator'], ['mandatee'], ['power', 'function']],
  // The credential has no `mandatee` claim, and identifies its holder only by `cnf`.
  [['mandator'], ['power', null]],
];

// Workaround for wwWallet, which discloses every listed path whichever claim set matches, and treats null as a claim
// name instead of a wildcard. The first powers are therefore also requested by index. The indexes are strings, which
// select nothing in a wallet that follows OpenID4VP §7.1.1; numbers would address the same claims twice, which §6.1
// forbids.
const POWER_COUNT_REQUESTED_BY_INDEX = 10;
const INDEXED_POWER_CLAIM_PATHS: ClaimPath[] = [
  ['mandator'],
  ['mandatee'],
  ...Array.from({ length: POWER_COUNT_REQUESTED_BY_INDEX }, (_, position) => ['power', String(position)]),
];

const MANDATE_CLAIM_PATH_PREFIXES = [['mandate'], [], ['credentialSubject', 'mandate']];

// The alternative claims in which a credential may carry its id or its status entry. The final, empty alternative
// matches a credential with neither claim.
const ID_CLAIM_ALTERNATIVES: ClaimPath[][] = [[['jti'], ['id']], [['jti']], [['id']], []];
const STATUS_CLAIM_ALTERNATIVES: ClaimPath[][] = [[['status']], [['credentialStatus']], []];

/**
 * Builds claim sets for every mandate location and layout that credential/read/ supports. DCQL has no optional claims
 * and a wallet picks the first set it can satisfy, so larger sets come first. All combinations would be billions of
 * sets, so every restricting claim (dates, `aud`, `cnf`) is combined only with the typical `status` and `jti`, and
 * other cases get only the common restricting claims. Claims needed for login take priority over restricting claims.
 */
function buildSdJwtDcqlClaimSets({ attester, ids, status }: OptionalClaimsToRequest): ClaimPath[][] {
  const statuses = status ? STATUS_CLAIM_ALTERNATIVES : [[]];
  const isTypical = (needed: ClaimPath[]): boolean =>
    needed
      .map((path) => path.join())
      .filter((name) => name !== 'status')
      .join() === (ids ? 'jti' : '');

  const buildUsualSets = (mandatePath: string[]): ClaimPath[][] => {
    const [all, usual] = [listDateAudAndCnfClaimSets(mandatePath), listCommonValidityClaimSets(mandatePath)];
    const neededAlternatives = cartesianProductOfClaimSets(
      attester ? [[[...mandatePath, 'attester']], []] : [[]],
      ids ? ID_CLAIM_ALTERNATIVES : [[]],
      statuses,
    );
    return neededAlternatives.flatMap((needed) => {
      const secondStatus = needed.some(([name]) => name === 'status')
        ? cartesianProductOfClaimSets([[['credentialStatus']]], usual)
        : [];
      const restrictions = isTypical(needed) ? [...secondStatus, ...all] : usual;
      return cartesianProductOfClaimSets(
        [prefixClaimPaths(mandatePath, USUAL_MANDATE_CLAIM_PATHS)],
        [needed],
        restrictions,
      );
    });
  };
  const rareShapes = [
    ...MANDATE_CLAIM_PATH_PREFIXES.flatMap((mandatePath) =>
      RARE_MANDATE_LAYOUT_CLAIM_SETS.map((set) => prefixClaimPaths(mandatePath, set)),
    ),
    [['vc']],
  ];
  return [
    ...MANDATE_CLAIM_PATH_PREFIXES.flatMap(buildUsualSets),
    ...cartesianProductOfClaimSets(rareShapes, status ? [[['status']], []] : [[]], VALIDITY_DATE_CLAIM_SETS),
    ...[['mandate'], []].map((mandatePath) => prefixClaimPaths(mandatePath, INDEXED_POWER_CLAIM_PATHS)),
  ];
}

const dcqlClaimSetCache = new Map<string, ClaimPath[][]>();

/**
 * Returns the DCQL claim sets for SD-JWT requests. There are hundreds of sets, so the result is cached and shared by
 * all clients.
 */
export function getSdJwtDcqlClaimSets(optional: OptionalClaimsToRequest): ClaimPath[][] {
  const key = [optional.attester, optional.ids, optional.status].join();
  const sets = dcqlClaimSetCache.get(key) ?? buildSdJwtDcqlClaimSets(optional);
  dcqlClaimSetCache.set(key, sets);
  return sets;
}

// A claim with a short lower-case name uses that name as its DCQL claim id, which is more readable than a generated id
// and barely longer.
const READABLE_DCQL_CLAIM_ID_PATTERN = /^[a-z]{1,6}$/;

/**
 * Builds the `claims` and `claim_sets` members of a DCQL credential query (OpenID4VP §6.4.1). It is memoized, because
 * nearly all requests use the same sets.
 */
export const buildDcqlClaims = memoizeWeak((sets: ClaimPath[][]): JsonObject => {
  const pathUsage = new Map<string, { path: ClaimPath; count: number }>();
  for (const path of sets.flat()) {
    const key = JSON.stringify(path);
    pathUsage.set(key, { path, count: (pathUsage.get(key)?.count ?? 0) + 1 });
  }
  // `claim_sets` repeats each claim id many times, so the most frequently used paths get the shortest ids.
  const byKey = new Map(
    [...pathUsage]
      .sort(([, a], [, b]) => b.count - a.count)
      .map(([key, { path }], rank) => {
        const id = READABLE_DCQL_CLAIM_ID_PATTERN.test(path.join()) ? path.join() : rank.toString(36).toUpperCase();
        return [key, { id, path }];
      }),
  );
  const claims = [...pathUsage.keys()].map((key) => byKey.get(key));
  if (sets.length === 1) return { claims };
  return { claims, claim_sets: sets.map((set) => set.map((path) => byKey.get(JSON.stringify(path))?.id)) };
});
