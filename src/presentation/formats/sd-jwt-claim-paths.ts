/** OpenID4VP §7.1: null stands for every element of a list. */
export type ClaimPath = (string | number | null)[];

export const prefixPaths = (prefix: string[], paths: ClaimPath[]): ClaimPath[] =>
  paths.map((path) => [...prefix, ...path]);

/** Every set that takes one alternative from each choice. Earlier choices vary slowest. */
export const combineAlternatives = (...choices: ClaimPath[][][]): ClaimPath[][] =>
  choices.reduce(
    (sets, alternatives) => sets.flatMap((set) => alternatives.map((alternative) => [...set, ...alternative])),
    [[]],
  );
