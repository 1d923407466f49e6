import { foldCase } from './taxonomy.js';

/** A person's serial number, with the country to assume where it has no prefix. */
export interface PersonSerialNumber {
  text: string | undefined;
  country: string | undefined;
}

// ETSI EN 319 412-1 §5.1.3 and §5.1.4: three letters or a national scheme, a country, a hyphen and the value.
const ETSI_IDENTIFIER_PATTERN = /^([a-z]{3}|[a-z]{2}:)([a-z]{2})-(.+)$/s;

// Greece is EL in VAT numbers and GR everywhere else.
const toIsoCountry = (code: string | undefined): string | undefined => (code === 'el' ? 'gr' : code);

/** The country that an organisation's id names. Some are a bare VAT number, such as RO42283735. */
export function getOrganizationCountry(organization: string): string | undefined {
  const id = foldCase(organization);
  return ETSI_IDENTIFIER_PATTERN.exec(id)?.[2] ?? /^([a-z]{2})\d+$/.exec(id)?.[1];
}

function parseSerialNumber({ text = '', country }: PersonSerialNumber): {
  scheme?: string;
  country?: string;
  number: string;
} {
  const [, scheme, prefixCountry, number = foldCase(text)] = ETSI_IDENTIFIER_PATTERN.exec(foldCase(text)) ?? [];
  return { scheme, country: toIsoCountry(prefixCountry ?? (country && foldCase(country))), number };
}

/** A number is unique only within its country and scheme. An absent serial matches nothing. */
export function isSameSerialNumber(one: PersonSerialNumber, other: PersonSerialNumber): boolean {
  const a = parseSerialNumber(one);
  const b = parseSerialNumber(other);
  if (a.scheme !== undefined && b.scheme !== undefined && a.scheme !== b.scheme) return false;
  return Boolean(a.number && a.country) && a.number === b.number && a.country === b.country;
}

// STAFF-1042 has the form of a prefix too, so only the schemes of EN 319 412-1 §5.1.3 count.
const OFFICIAL_SCHEME_PATTERN = /^(idc|pas|pno|tax|tin|eid|[a-z]{2}:)$/;

/** Whether a number names no official scheme, so that it may be one that an employer gave. */
export const lacksOfficialScheme = (serial: PersonSerialNumber): boolean =>
  !OFFICIAL_SCHEME_PATTERN.test(parseSerialNumber(serial).scheme ?? '');
