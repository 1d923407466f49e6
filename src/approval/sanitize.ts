import type { Approval } from './details.js';

// A direction mark alone turns "1 2 3" into "3 2 1", and the others would be signed unseen. Joiners stay, for the
// scripts that need them.
const INVISIBLE_CHARACTERS = /[\p{Bidi_Control}\u200B\u2060-\u2064\uFEFF\u{E0000}-\u{E007F}]/gu;

// A pile of accents paints over the lines around it.
const STACKED_ACCENTS = /(\p{Mn}{6})\p{Mn}+/gu;

/** A long run of white space would push what follows it out of sight. */
const collapseWhitespace = (space: string): string => '\n'.repeat(Math.min(space.split('\n').length - 1, 2)) || ' ';

const sanitizeDisplayText = (text: string): string =>
  text
    .replace(INVISIBLE_CHARACTERS, '\uFFFD')
    .replace(STACKED_ACCENTS, '$1\uFFFD')
    .replace(/\s{2,}/g, collapseWhitespace);

/** An approval's texts as a person is shown them. What is signed stays as the app wrote it. */
export const sanitizeApprovalForDisplay = ({ title, fields, documents, ...rest }: Approval): Approval => ({
  ...rest,
  title: sanitizeDisplayText(title),
  fields: fields?.map(({ label, value }) => ({ label: sanitizeDisplayText(label), value: sanitizeDisplayText(value) })),
  documents: documents?.map(({ name, sha256 }) => ({ name: sanitizeDisplayText(name), sha256 })),
});
