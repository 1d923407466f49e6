import { z } from 'zod';
import type { OutboundOptions } from '../outbound/guarded-fetch.js';
import { certificateTrustSchemas } from './certificate-trust.js';
import { credentialTrustSchemas } from './credential-trust.js';
import {
  booleanSchema,
  parsedFileContentSchema,
  integerSchema,
  nonEmptyStringSchema,
  type ConfigLoadContext,
} from './fields.js';
import { parseTlsCertificates } from './tls-files.js';

const mailDomainSchema = () =>
  nonEmptyStringSchema().regex(
    /^[^\s@*/:.][^\s@*/:]*$/,
    'must be one whole domain, such as example.org, with no @ or wildcard',
  );

/** The settings under `trust` that determine the `email_verified` claim. */
const emailVerifiedSettingSchemas = () => ({
  emailDomains: z
    .record(nonEmptyStringSchema(), z.array(mailDomainSchema()))
    .default({})
    .describe(
      'Maps each organisation id to the e-mail domains that the organisation is known to own. Only addresses in those domains get `email_verified`.',
    ),
  trustStatedEmail: booleanSchema()
    .default(false)
    .describe(
      "Sets `email_verified` for every e-mail address in a credential, even an address in another company's domain. A client can override this setting.",
    ),
});

function outboundHttpSchema(loadContext: ConfigLoadContext): z.ZodType<OutboundOptions> {
  return z
    .strictObject({
      allowPrivate: booleanSchema()
        .default(false)
        .describe(
          'Whether the gateway may fetch URLs from credentials and certificates that point to private or loopback IP addresses.',
        ),
      timeoutMs: integerSchema(100, 120_000)
        .default(5000)
        .describe('The total timeout for one outbound request. Downloads of large lists get a longer timeout.'),
      ca: z
        .array(parsedFileContentSchema(loadContext, (bytes) => parseTlsCertificates(bytes).join('')))
        .default([])
        .describe(
          'Files with additional CA certificates to trust for outbound HTTPS. They are not trust anchors for credentials.',
        ),
    })
    .prefault({})
    .describe('How the gateway fetches status lists, revocation data, trusted lists and key sets.');
}

/**
 * The configuration sections needed to verify a credential. They are defined separately so that the `verify` command
 * need not load the other sections' code.
 */
export const trustSectionSchemas = (loadContext: ConfigLoadContext) => ({
  trust: z
    .strictObject({
      ...certificateTrustSchemas(loadContext),
      ...credentialTrustSchemas(loadContext),
      ...emailVerifiedSettingSchemas(),
    })
    .prefault({})
    .describe('Which signers of credentials are trusted, and how revocation is checked.'),
  outbound: outboundHttpSchema(loadContext),
});

export type TrustConfig = z.output<z.ZodObject<ReturnType<typeof trustSectionSchemas>>>;
export type UnvalidatedTrustConfig = z.input<z.ZodObject<ReturnType<typeof trustSectionSchemas>>>;
