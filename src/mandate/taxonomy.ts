import type { Power } from './model.js';

/** The power domain in which DOME's standard functions and actions are defined. */
export const DOME_DOMAIN = 'DOME';

/** DOME's standard power functions, each with its actions. Relying parties may define additional functions. */
export const DOME_ACTIONS_BY_FUNCTION: Readonly<Record<string, readonly string[]>> = {
  Onboarding: ['Execute'],
  ProductOffering: ['Create', 'Update', 'Delete'],
  Certification: ['Upload', 'Attest'],
};

const POWER_TYPES = ['Domain', 'Organization'];

// Caches the case folding of each capital letter. The cache stays small (Unicode has about 1,400 capitals) and is
// several times faster than converting the letter.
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
 * Lower-cases a name for case-insensitive comparison. Only letters that convert back to the same capital are folded,
 * because Unicode also maps the Kelvin sign to "k" and "ſ" to "S", which would make different names equal.
 */
export function foldCase(name: string): string {
  const lower = name.toLowerCase();
  if (lower === name || /^[ -~]*$/.test(name)) return lower;
  let folded = '';
  for (const letter of name) folded += foldLetterCase(letter);
  return folded;
}

/** Case-insensitive comparison for power types, domains, functions, actions and organisation ids. */
export const equalsIgnoreCase = (one: string, other: string): boolean =>
  one === other || foldCase(one) === foldCase(other);

export const includesIgnoreCase = (names: readonly string[], name: string): boolean =>
  names.some((candidate) => equalsIgnoreCase(candidate, name));

function createCanonicalCaseLookup(names: readonly string[]): (name: string) => string {
  const spellings = new Map(names.map((name) => [foldCase(name), name]));
  return (name) => spellings.get(foldCase(name)) ?? name;
}

/**
 * Functions that convert a known DOME type, domain, function or action to its standard capitalization. Unknown names
 * are returned unchanged.
 */
export const POWER_FIELD_CASE_NORMALIZERS = {
  type: createCanonicalCaseLookup(POWER_TYPES),
  domain: createCanonicalCaseLookup([DOME_DOMAIN]),
  function: createCanonicalCaseLookup(Object.keys(DOME_ACTIONS_BY_FUNCTION)),
  action: createCanonicalCaseLookup(Object.values(DOME_ACTIONS_BY_FUNCTION).flat()),
};

/** Removes the optional `did:elsi:` prefix from an organisation id. */
export const stripDidElsiPrefix = (id: string): string => id.replace(/^did:elsi:/i, '');

/**
 * True if the name has the form of an organisation id: a did:elsi, or an identifier with a scheme from ETSI EN 319
 * 412-1 §5.1.4.
 */
export const isOrganizationId = (name: string): boolean =>
  /^(did:elsi:|(VAT|NTR|PSD|LEI|[A-Z]{2}:)[A-Z]{2}-)./i.test(name);

export const isSameOrganization = (one: string | undefined, other: string | undefined): boolean =>
  one !== undefined && other !== undefined && equalsIgnoreCase(stripDidElsiPrefix(one), stripDidElsiPrefix(other));

/**
 * Normalizes a power's domain for comparison. The domains of an `Organization` power are organisation ids, so their
 * `did:elsi:` prefix is removed.
 */
export const normalizePowerDomain = (type: string, name: string): string =>
  foldCase(equalsIgnoreCase(type, 'Organization') ? stripDidElsiPrefix(name) : name);

export const isSamePowerDomain = (type: string, one: string, other: string): boolean =>
  one === other || normalizePowerDomain(type, one) === normalizePowerDomain(type, other);

export const powerAppliesInDomain = ({ type, domain }: Power, name: string): boolean =>
  domain.some((powerDomain) => isSamePowerDomain(type, powerDomain, name));

/** The IRI prefix to which JSON-LD expands a credential type that no custom `@context` defines. */
export const ISSUER_DEPENDENT_IRI_PREFIX = 'https://www.w3.org/ns/credentials/issuer-dependent#';

export const stripIssuerDependentIriPrefix = (type: string): string =>
  type.startsWith(ISSUER_DEPENDENT_IRI_PREFIX) ? type.slice(ISSUER_DEPENDENT_IRI_PREFIX.length) : type;

/** True if `types` contains the type, as either a short name or an expanded IRI. Wallets are asked for both forms. */
export const includesCredentialType = (types: readonly string[], type: string): boolean =>
  includesIgnoreCase(types.map(stripIssuerDependentIriPrefix), stripIssuerDependentIriPrefix(type));
