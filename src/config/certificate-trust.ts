import { statSync } from 'node:fs';
import { z } from 'zod';
import { DEFAULT_LOTL_SIGNER_PINS, LOTL_URL } from '../eidas/lists/official-journal.js';
import type { LotlSignerPins } from '../eidas/lists/list-of-lists.js';
import { toTrustedListTerritory } from '../eidas/lists/model.js';
import { DEFAULT_REVOCATION_REFRESH_SECONDS, type SignerTrustOptions } from '../eidas/options.js';
import type { Certificate } from '../pki/certificate.js';
import { readCertificates } from '../pki/files.js';
import {
  parsedFileContentSchema,
  booleanSchema,
  httpUrlSchema,
  integerSchema,
  nonEmptyStringSchema,
  itemOrArraySchema,
  resolvedFilePathSchema,
  revocationStrictnessSchema,
  type ConfigLoadContext,
} from './fields.js';

export const certificateFilesSchema = (loadContext: ConfigLoadContext): z.ZodType<Certificate[]> =>
  itemOrArraySchema(parsedFileContentSchema(loadContext, readCertificates)).transform((files) => files.flat());

function isDirectory(path: string): boolean | undefined {
  try {
    return statSync(path).isDirectory();
  } catch {
    return undefined;
  }
}

const existingPathSchema = (loadContext: ConfigLoadContext, kind: 'file' | 'directory'): z.ZodType<string> =>
  resolvedFilePathSchema(loadContext).superRefine((path, context) => {
    if (isDirectory(path) === (kind === 'directory')) return;
    context.addIssue({ code: 'custom', message: `${path}: no such ${kind}` });
  });

const toLotlSignerPins = (signers: Certificate[]): LotlSignerPins => ({
  signers: signers.map(({ fingerprint, notBefore }) => ({ fingerprint, notBefore })),
});

function euTrustedListsSchema(loadContext: ConfigLoadContext): z.ZodType<SignerTrustOptions['euLists']> {
  const settings = z
    .strictObject({
      directory: existingPathSchema(loadContext, 'directory')
        .optional()
        .describe(
          'A directory of *.xml files from which the EU list of trusted lists and the national lists are read, instead of being downloaded.',
        ),
      url: httpUrlSchema()
        .default(LOTL_URL)
        .describe("The URL of the EU list of trusted lists (LOTL): the European Commission's, or a mirror's."),
      signers: certificateFilesSchema(loadContext)
        .refine((signers) => signers.length > 0, 'must not be empty')
        .optional()
        .describe(
          'Files with the certificates that may sign the EU list of trusted lists. They replace the built-in certificate fingerprints.',
        ),
      cacheDir: resolvedFilePathSchema(loadContext)
        .optional()
        .describe(
          'A directory in which the last valid copy of each trusted list is cached, so that the gateway can restart without network access.',
        ),
      graceDays: integerSchema(0, 3650)
        .default(0)
        .describe('For how many days after its NextUpdate time a trusted list is still accepted.'),
      refreshSeconds: integerSchema(1, 604_800)
        .default(3600)
        .describe('The maximum interval between two refreshes of the EU trusted lists.'),
      countries: z
        .array(
          nonEmptyStringSchema()
            .regex(/^[a-z]{2}$/i, 'must be a two-letter country code, such as ES')
            .transform(toTrustedListTerritory),
        )
        .min(1)
        .optional()
        .describe(
          'Accepts only the trusted lists of the given countries. The country is that of the trust service provider, not of the company that holds the certificate.',
        ),
      requireQscd: booleanSchema()
        .default(false)
        .describe(
          'Whether a certificate that is trusted through an EU trusted list must have its key on a qualified signature or seal creation device (QSCD).',
        ),
    })
    .transform(({ signers, ...rest }) => ({
      ...rest,
      pins: signers ? toLotlSignerPins(signers) : DEFAULT_LOTL_SIGNER_PINS,
    }));
  return z.union([booleanSchema().transform((enabled) => enabled && settings.parse({})), settings]);
}

/** The settings under `trust` that concern X.509 certificates. */
export function certificateTrustSchemas(loadContext: ConfigLoadContext) {
  return {
    anchors: certificateFilesSchema(loadContext)
      .prefault([])
      .describe(
        'PEM or DER files with the trust anchors for credential signers. An anchor need not be a root certificate.',
      ),
    euLists: euTrustedListsSchema(loadContext)
      .prefault(false)
      .describe(
        'Whether to trust qualified certificates issued under the EU trusted lists: true, false, or an object with further settings.',
      ),
    crls: itemOrArraySchema(existingPathSchema(loadContext, 'file'))
      .prefault([])
      .describe(
        'Local CRL files. They are consulted before any revocation data is fetched, and reloaded when they change.',
      ),
    revocation: revocationStrictnessSchema()
      .default('require')
      .describe(
        "What happens when a certificate's revocation status cannot be obtained: `require` rejects the certificate, and `best-effort` accepts it with a warning. `off` never checks revocation.",
      ),
    revocationRefreshSeconds: integerSchema(1, 604_800)
      .default(DEFAULT_REVOCATION_REFRESH_SECONDS)
      .describe('How long a fetched CRL or OCSP response is cached before it is refreshed in the background.'),
  };
}
