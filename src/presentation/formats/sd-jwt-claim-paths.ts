/** OpenID4VP §7.1: null stands for every element of a list. */
export type ClaimPath = (string | number | null)[];

export const below = (place: string[], paths: ClaimPath[]): ClaimPath[] => paths.map((path) => [...place, ...path]);

/** Every set that takes one alternative from each choice. Earlier choices vary slowest. */
export const combine = (...choices: ClaimPath[][][]): ClaimPath[][] =>
  choices.reduce((sets, ways) => sets.flatMap((set) => ways.map((way) => [...set, ...way])), [[]]);
