import type { Power } from './model.js';

/** The domain that DOME's taxonomy is defined in. */
export const DOME_DOMAIN = 'DOME';

/** DOME's functions, each with its actions. Relying parties may define more. */
export const DOME_ACTIONS_BY_FUNCTION: Readonly<Record<string, readonly string[]>> = {
  Onboarding: ['Execute'],
  ProductOffering: ['Create', 'Update', 'Delete'],
  Certification: ['Upload', 'Attest'],
};

const POWER_TYPES = ['Domain', 'Organization'];

// There are about 1,400 capitals, and asking Unicode's tables for each costs several times the look-up.
const caseFoldCache = new Map<string, string>();

function foldLetterCase(letter: string): string {
  const cached = caseFoldCache.get(letter);
  if (cached !== undefined) return cached;
  const lower = letter.toLowerCase();
  if (lower === letter) return letter;
  const folded = lower.toUpperCase() === letter ? lower : letter;
  caseFoldCache.set(letter, folded);
  return folded;
}

/**
 * A name without its letter case, for use as a key. Only letters that are each other's capital and small form are
 * folded: Unicode also lowers the Kelvin sign to "k" and raises "ſ" to "S", which would make different names equal.
 */
export function foldCase(name: string): string {
  const lower = name.toLowerCase();
  if (lower === name || /^[ -~]*$/.test(name)) return lower;
  let folded = '';
  for (const letter of name) folded += foldLetterCase(letter);
  return folded;
}

/** Compares types, domains, functions, actions and organisation ids. */
export const equalsIgnoreCase = (one: string, other: string): boolean =>
  one === other || foldCase(one) === foldCase(other);

export const includesIgnoreCase = (names: readonly string[], name: string): boolean =>
  names.some((candidate) => equalsIgnoreCase(candidate, name));

function createSpellingNormalizer(names: readonly string[]): (name: string) => string {
  const spellings = new Map(names.map((name) => [foldCase(name), name]));
  return (name) => spellings.get(foldCase(name)) ?? name;
}

/** Each gives the taxonomy's spelling of one of its names, and any other name as it was written. */
export const normalizeSpelling = {
  type: createSpellingNormalizer(POWER_TYPES),
  domain: createSpellingNormalizer([DOME_DOMAIN]),
  function: createSpellingNormalizer(Object.keys(DOME_ACTIONS_BY_FUNCTION)),
  action: createSpellingNormalizer(Object.values(DOME_ACTIONS_BY_FUNCTION).flat()),
};

/** An organisation's id without the `did:elsi:` that it may be written with. */
export const stripDidElsiPrefix = (id: string): string => id.replace(/^did:elsi:/i, '');

/** Whether a name can only be an organisation's id: a did:elsi, or one with a scheme of ETSI EN 319 412-1 §5.1.4. */
export const isOrganizationId = (name: string): boolean =>
  /^(did:elsi:|(VAT|NTR|PSD|LEI|[A-Z]{2}:)[A-Z]{2}-)./i.test(name);

export const isSameOrganization = (one: string | undefined, other: string | undefined): boolean =>
  one !== undefined && other !== undefined && equalsIgnoreCase(stripDidElsiPrefix(one), stripDidElsiPrefix(other));

/** The domains of an `Organization` power are organisations' ids, which may be written as DIDs. */
export const normalizeDomain = (type: string, name: string): string =>
  foldCase(equalsIgnoreCase(type, 'Organization') ? stripDidElsiPrefix(name) : name);

export const isSameDomain = (type: string, one: string, other: string): boolean =>
  one === other || normalizeDomain(type, one) === normalizeDomain(type, other);

export const powerAppliesInDomain = ({ type, domain }: Power, name: string): boolean =>
  domain.some((powerDomain) => isSameDomain(type, powerDomain, name));

/** What JSON-LD expands a type to when no context but the data model's own defines it. */
export const ISSUER_DEPENDENT_VOCAB = 'https://www.w3.org/ns/credentials/issuer-dependent#';

export const compactTypeName = (type: string): string =>
  type.startsWith(ISSUER_DEPENDENT_VOCAB) ? type.slice(ISSUER_DEPENDENT_VOCAB.length) : type;

/** Wallets are asked for a type both short and expanded, so either form counts. */
export const includesCredentialType = (types: readonly string[], type: string): boolean =>
  includesIgnoreCase(types.map(compactTypeName), compactTypeName(type));
