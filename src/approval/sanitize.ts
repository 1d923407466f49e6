import type { Approval } from './details.js';

// Invisible characters are replaced for display: a bidirectional control can make "1 2 3" read as "3 2 1", and the
// others would hide signed content. Zero-width joiners are kept, because some scripts need them.
const INVISIBLE_CHARACTERS = /[\p{Bidi_Control}\u200B\u2060-\u2064\uFEFF\u{E0000}-\u{E007F}]/gu;

// Long runs of combining accents are truncated, because they would be drawn over the neighbouring lines.
const EXCESS_COMBINING_MARKS_PATTERN = /(\p{Mn}{6})\p{Mn}+/gu;

/** Shortens a run of white space, which could otherwise push the following text off the screen. */
const collapseWhitespace = (space: string): string => '\n'.repeat(Math.min(space.split('\n').length - 1, 2)) || ' ';

const sanitizeDisplayText = (text: string): string =>
  text
    .replace(INVISIBLE_CHARACTERS, '\uFFFD')
    .replace(EXCESS_COMBINING_MARKS_PATTERN, '$1\uFFFD')
    .replace(/\s{2,}/g, collapseWhitespace);

/**
 * Returns a copy of an approval with its text made safe to display. The signed approval remains exactly as the app sent
 * it.
 */
export const sanitizeApprovalForDisplay = ({ title, fields, documents, ...rest }: Approval): Approval => ({
  ...rest,
  title: sanitizeDisplayText(title),
  fields: fields?.map(({ label, value }) => ({ label: sanitizeDisplayText(label), value: sanitizeDisplayText(value) })),
  documents: documents?.map(({ name, sha256 }) => ({ name: sanitizeDisplayText(name), sha256 })),
});
