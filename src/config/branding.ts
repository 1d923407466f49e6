import { z } from 'zod';
import { isHttpUrl } from '../common/text.js';
import type { Branding, Logo } from '../pages/branding.js';
import { LANGUAGES } from '../pages/language.js';
import { parsedFileContentSchema, nonEmptyStringSchema, type ConfigLoadContext } from './fields.js';

const MAX_LOGO_KB = 512;
// The message mentions quotes because an unquoted # starts a YAML comment, which leaves the setting empty.
const COLOR_ERROR_MESSAGE = 'must be a hex colour in quotes, such as "#1d4ed8"';

function detectLogoType(bytes: Buffer): Logo['extension'] {
  const start = bytes.toString('latin1', 0, 12);
  if (start.startsWith('\x89PNG')) return 'png';
  if (start.startsWith('\xFF\xD8\xFF')) return 'jpg';
  if (start.startsWith('RIFF') && start.endsWith('WEBP')) return 'webp';
  // Removing zero bytes lets the pattern match an SVG file encoded in UTF-16 too.
  if (/<svg[\s>]/.test(bytes.toString('latin1').replaceAll('\0', ''))) return 'svg';
  throw new Error('is not an SVG, PNG, JPEG or WebP image');
}

function parseLogoImage(bytes: Buffer): Logo {
  if (bytes.length > MAX_LOGO_KB * 1024) throw new Error(`is larger than ${MAX_LOGO_KB} KB`);
  return { bytes, extension: detectLogoType(bytes) };
}

function toSixDigitHexColor(color: string): string {
  const digits = color.replace('#', '').toLowerCase();
  return `#${digits.length === 3 ? digits.replace(/./g, '$&$&') : digits}`;
}

function parseSupportContact(contact: string, context: z.RefinementCtx): NonNullable<Branding['support']> {
  if (isHttpUrl(contact)) return { href: contact, label: contact.replace(/^https?:\/\/|\/$/gi, '') };
  const label = contact.replace(/^(mailto|tel):/i, '');
  if (/^[^\s@:/?]+@[^\s@:/?]+$/.test(label)) return { href: `mailto:${label}`, label };
  if (/^\+?[\d ().-]{5,}$/.test(label)) return { href: `tel:${label.replace(/\(0\)|[^+\d]/g, '')}`, label };
  context.addIssue({ code: 'custom', message: 'must be an e-mail address, a phone number, or an http or https URL' });
  return z.NEVER;
}

export const brandingSchema = (loadContext: ConfigLoadContext): z.ZodType<Branding> =>
  z
    .strictObject({
      name: nonEmptyStringSchema()
        .max(100)
        .optional()
        .describe("The operator's name, shown at the top of every login page."),
      logo: parsedFileContentSchema(loadContext, parseLogoImage)
        .optional()
        .describe(
          `The operator's logo: an SVG, PNG, JPEG or WebP file of at most ${MAX_LOGO_KB} KB, shown beside the operator's name.`,
        ),
      color: z
        .string(COLOR_ERROR_MESSAGE)
        .trim()
        .regex(/^#?([\da-fA-F]{3}){1,2}$/, COLOR_ERROR_MESSAGE)
        .transform(toSixDigitHexColor)
        .prefault('#1d4ed8')
        .describe(
          'The colour of buttons and links, in hex. The gateway darkens or lightens it where needed for enough contrast.',
        ),
      defaultLanguage: z
        .enum(LANGUAGES)
        .default('en')
        .describe(
          'The language of the pages when neither `ui_locales` nor `Accept-Language` names a supported language.',
        ),
      support: nonEmptyStringSchema()
        .transform(parseSupportContact)
        .optional()
        .describe('The support contact shown at the bottom of every page: an e-mail address, a phone number or a URL.'),
    })
    .prefault({})
    .describe('The appearance of the login pages.');
