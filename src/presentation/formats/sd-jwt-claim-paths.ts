/** A DCQL claims path (OpenID4VP §7.1). A null component selects every element of an array. */
export type ClaimPath = (string | number | null)[];

export const prefixClaimPaths = (prefix: string[], paths: ClaimPath[]): ClaimPath[] =>
  paths.map((path) => [...prefix, ...path]);

/**
 * Returns the Cartesian product: every claim set made of one alternative from each argument. Earlier arguments vary
 * slowest.
 */
export const cartesianProductOfClaimSets = (...choices: ClaimPath[][][]): ClaimPath[][] =>
  choices.reduce(
    (sets, alternatives) => sets.flatMap((set) => alternatives.map((alternative) => [...set, ...alternative])),
    [[]],
  );
