// Compares the names of people and companies, for cases where no identification number is available.
import type { CertificateSubject } from './model.js';
import { foldCase } from './taxonomy.js';

// Longer names never match, because Unicode normalization can take quadratic time. RFC 5280 limits a common name to 64
// characters.
const MAX_COMPARED_NAME_LENGTH = 512;

/**
 * Normalizes a name for comparison. Letter case, dots and commas are ignored because CAs vary in them; accents are
 * significant.
 */
function normalizeDisplayName(name: string | undefined): string {
  if (name === undefined || name.length > MAX_COMPARED_NAME_LENGTH) return '';
  return foldCase(name.normalize('NFC'))
    .replaceAll('.', '')
    .replace(/[\s,]+/g, ' ')
    .trim();
}

export const isSameDisplayName = (one: string | undefined, other: string | undefined): boolean =>
  normalizeDisplayName(one) !== '' && normalizeDisplayName(one) === normalizeDisplayName(other);

export function certificateSubjectMatchesName(
  { commonName, givenName, surname }: CertificateSubject,
  name: string | undefined,
): boolean {
  const fullNames = givenName && surname ? [`${givenName} ${surname}`, `${surname} ${givenName}`] : [];
  return [commonName, ...fullNames].some((subjectName) => isSameDisplayName(subjectName, name));
}
