import type { Power } from './model.js';

/** The domain that DOME's taxonomy is defined in. */
export const DOME = 'DOME';

/** DOME's functions, each with its actions. Relying parties may define more. */
export const TAXONOMY: Readonly<Record<string, readonly string[]>> = {
  Onboarding: ['Execute'],
  ProductOffering: ['Create', 'Update', 'Delete'],
  Certification: ['Upload', 'Attest'],
};

const POWER_TYPES = ['Domain', 'Organization'];

// There are about 1,400 capitals, and asking Unicode's tables for each costs several times the look-up.
const foldedCapitals = new Map<string, string>();

function foldLetter(letter: string): string {
  const known = foldedCapitals.get(letter);
  if (known !== undefined) return known;
  const lower = letter.toLowerCase();
  if (lower === letter) return letter;
  const folded = lower.toUpperCase() === letter ? lower : letter;
  foldedCapitals.set(letter, folded);
  return folded;
}

/**
 * A name without its letter case, for use as a key. Only letters that are each other's capital and small form are
 * folded: Unicode also lowers the Kelvin sign to "k" and raises "ſ" to "S", which would make different names equal.
 */
export function foldName(name: string): string {
  const lower = name.toLowerCase();
  if (lower === name || /^[ -~]*$/.test(name)) return lower;
  let folded = '';
  for (const letter of name) folded += foldLetter(letter);
  return folded;
}

/** Compares types, domains, functions, actions and organisation ids. */
export const sameName = (one: string, other: string): boolean => one === other || foldName(one) === foldName(other);

export const includesName = (names: readonly string[], name: string): boolean =>
  names.some((candidate) => sameName(candidate, name));

function speller(names: readonly string[]): (name: string) => string {
  const spellings = new Map(names.map((name) => [foldName(name), name]));
  return (name) => spellings.get(foldName(name)) ?? name;
}

/** Each gives the taxonomy's spelling of one of its names, and any other name as it was written. */
export const spell = {
  type: speller(POWER_TYPES),
  domain: speller([DOME]),
  function: speller(Object.keys(TAXONOMY)),
  action: speller(Object.values(TAXONOMY).flat()),
};

/** An organisation's id without the `did:elsi:` that it may be written with. */
export const organizationId = (id: string): string => id.replace(/^did:elsi:/i, '');

/** Whether a name can only be an organisation's id: a did:elsi, or one with a scheme of ETSI EN 319 412-1 §5.1.4. */
export const isOrganizationId = (name: string): boolean =>
  /^(did:elsi:|(VAT|NTR|PSD|LEI|[A-Z]{2}:)[A-Z]{2}-)./i.test(name);

export const sameOrganization = (one: string | undefined, other: string | undefined): boolean =>
  one !== undefined && other !== undefined && sameName(organizationId(one), organizationId(other));

/** The domains of an `Organization` power are organisations' ids, which may be written as DIDs. */
export const domainKey = (type: string, name: string): string =>
  foldName(sameName(type, 'Organization') ? organizationId(name) : name);

export const sameDomain = (type: string, one: string, other: string): boolean =>
  one === other || domainKey(type, one) === domainKey(type, other);

export const holdsIn = ({ type, domain }: Power, name: string): boolean =>
  domain.some((held) => sameDomain(type, held, name));
