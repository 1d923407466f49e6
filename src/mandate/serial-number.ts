import { foldCase } from './taxonomy.js';

/**
 * A person's identification number (X.509 `serialNumber`), with the country to assume if the number has no country
 * prefix.
 */
export interface PersonSerialNumber {
  text: string | undefined;
  country: string | undefined;
}

// ETSI EN 319 412-1 §5.1.3 and §5.1.4: an identifier is a scheme (three letters, or two and a colon), a country code, a
// hyphen and the value.
const ETSI_IDENTIFIER_PATTERN = /^([a-z]{3}|[a-z]{2}:)([a-z]{2})-(.+)$/s;

// Greece has the code EL in VAT numbers, and the ISO code GR everywhere else.
const mapGreekVatCodeToIso = (code: string | undefined): string | undefined => (code === 'el' ? 'gr' : code);

/** Returns the country code in an organisation id. The id may also be a bare VAT number, such as RO42283735. */
export function getOrganizationCountry(organization: string): string | undefined {
  const id = foldCase(organization);
  return ETSI_IDENTIFIER_PATTERN.exec(id)?.[2] ?? /^([a-z]{2})\d+$/.exec(id)?.[1];
}

function parsePersonSerialNumber({ text = '', country }: PersonSerialNumber): {
  scheme?: string;
  country?: string;
  number: string;
} {
  const [, scheme, prefixCountry, number = foldCase(text)] = ETSI_IDENTIFIER_PATTERN.exec(foldCase(text)) ?? [];
  return { scheme, country: mapGreekVatCodeToIso(prefixCountry ?? (country && foldCase(country))), number };
}

/**
 * Compares two personal identification numbers, including their country and scheme, since a number is unique only
 * within those. A missing number never matches.
 */
export function isSamePersonSerialNumber(one: PersonSerialNumber, other: PersonSerialNumber): boolean {
  const a = parsePersonSerialNumber(one);
  const b = parsePersonSerialNumber(other);
  if (a.scheme !== undefined && b.scheme !== undefined && a.scheme !== b.scheme) return false;
  return Boolean(a.number && a.country) && a.number === b.number && a.country === b.country;
}

// Only the identifier schemes of ETSI EN 319 412-1 §5.1.3 are official. An employee number such as STAFF-1042 merely
// looks like it has a scheme prefix.
const ETSI_PERSON_ID_SCHEME_PATTERN = /^(idc|pas|pno|tax|tin|eid|[a-z]{2}:)$/;

/** True if a serial number has no official scheme prefix, so it may be an employee number assigned by an employer. */
export const lacksEtsiPersonIdScheme = (serial: PersonSerialNumber): boolean =>
  !ETSI_PERSON_ID_SCHEME_PATTERN.test(parsePersonSerialNumber(serial).scheme ?? '');
