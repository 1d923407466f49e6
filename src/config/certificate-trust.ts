import { statSync } from 'node:fs';
import { z } from 'zod';
import { OFFICIAL_JOURNAL_PINS, LOTL_URL } from '../eidas/lists/official-journal.js';
import type { LotlSignerPins } from '../eidas/lists/list-of-lists.js';
import { toListTerritory } from '../eidas/lists/model.js';
import { REVOCATION_REFRESH_SECONDS, type SignerTrustOptions } from '../eidas/options.js';
import type { Certificate } from '../pki/certificate.js';
import { readCertificates } from '../pki/files.js';
import {
  fileSchema,
  booleanSchema,
  httpUrlSchema,
  integerSchema,
  nonEmptyString,
  oneOrMore,
  pathSchema,
  strictnessSchema,
  type LoadContext,
} from './fields.js';

export const certificateFilesSchema = (place: LoadContext): z.ZodType<Certificate[]> =>
  oneOrMore(fileSchema(place, readCertificates)).transform((files) => files.flat());

function isDirectory(given: string): boolean | undefined {
  try {
    return statSync(given).isDirectory();
  } catch {
    return undefined;
  }
}

const existingPathSchema = (place: LoadContext, kind: 'file' | 'directory'): z.ZodType<string> =>
  pathSchema(place).superRefine((given, context) => {
    if (isDirectory(given) === (kind === 'directory')) return;
    context.addIssue({ code: 'custom', message: `${given}: no such ${kind}` });
  });

const toSignerPins = (signers: Certificate[]): LotlSignerPins => ({
  signers: signers.map(({ fingerprint, notBefore }) => ({ fingerprint, notBefore })),
});

function euListsSchema(place: LoadContext): z.ZodType<SignerTrustOptions['euLists']> {
  const settings = z
    .strictObject({
      directory: existingPathSchema(place, 'directory')
        .optional()
        .describe('A directory whose *.xml files, the list of lists among them, replace the network.'),
      url: httpUrlSchema()
        .default(LOTL_URL)
        .describe("Where the list of lists is: the Commission's address, or a mirror's."),
      signers: certificateFilesSchema(place)
        .refine((signers) => signers.length > 0, 'must not be empty')
        .optional()
        .describe('Files of the certificates that may sign the list of lists, in place of the built-in fingerprints.'),
      cacheDir: pathSchema(place)
        .optional()
        .describe("Where each list's last good copy is kept, so that a restart needs no network."),
      graceDays: integerSchema(0, 3650).default(0).describe('How many days after its NextUpdate a list still counts.'),
      refreshSeconds: integerSchema(1, 604_800).default(3600).describe('The longest wait between two refreshes.'),
      countries: z
        .array(
          nonEmptyString()
            .regex(/^[a-z]{2}$/i, 'must be a two-letter country code, such as ES')
            .transform(toListTerritory),
        )
        .min(1)
        .optional()
        .describe("The only countries whose lists count; it is the provider's country, not the company's."),
      requireQscd: booleanSchema()
        .default(false)
        .describe("Whether a signer's key must be on a qualified device, where a list vouches for the signer."),
    })
    .transform(({ signers, ...rest }) => ({ ...rest, pins: signers ? toSignerPins(signers) : OFFICIAL_JOURNAL_PINS }));
  return z.union([booleanSchema().transform((on) => on && settings.parse({})), settings]);
}

/** The keys of `trust` that concern certificates. */
export function certificateTrustFields(place: LoadContext) {
  return {
    anchors: certificateFilesSchema(place)
      .prefault([])
      .describe('PEM or DER files of certificates that are trusted as they are; an anchor need not be a root.'),
    euLists: euListsSchema(place)
      .prefault(false)
      .describe('Whether to trust the qualified certificates of the EU trusted lists: true, false or these settings.'),
    crls: oneOrMore(existingPathSchema(place, 'file'))
      .prefault([])
      .describe('Local CRL files, which are used before anything is fetched and read again when they change.'),
    revocation: strictnessSchema()
      .default('require')
      .describe(
        'Whether a certificate whose revocation status cannot be had is refused, accepted with a warning, or never asked about.',
      ),
    revocationRefreshSeconds: integerSchema(1, 604_800)
      .default(REVOCATION_REFRESH_SECONDS)
      .describe('How long a fetched CRL or OCSP answer is in use before a newer one is sought in the background.'),
  };
}
