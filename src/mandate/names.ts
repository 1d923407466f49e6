// Names of people and companies, where no number is there to compare.
import type { CertificateSubject } from './model.js';
import { foldCase } from './taxonomy.js';

// RFC 5280 allows 64 characters for a common name. Normalising a longer text could take quadratic time.
const MAX_NAME_LENGTH = 512;

/** CAs write names in capitals, and punctuate them as they please. Accents count. */
function normalizeDisplayName(name: string | undefined): string {
  if (name === undefined || name.length > MAX_NAME_LENGTH) return '';
  return foldCase(name.normalize('NFC'))
    .replaceAll('.', '')
    .replace(/[\s,]+/g, ' ')
    .trim();
}

export const isSameDisplayName = (one: string | undefined, other: string | undefined): boolean =>
  normalizeDisplayName(one) !== '' && normalizeDisplayName(one) === normalizeDisplayName(other);

export function subjectHasName(
  { commonName, givenName, surname }: CertificateSubject,
  name: string | undefined,
): boolean {
  const fullNames = givenName && surname ? [`${givenName} ${surname}`, `${surname} ${givenName}`] : [];
  return [commonName, ...fullNames].some((subjectName) => isSameDisplayName(subjectName, name));
}
