import { z } from 'zod';
import type { OutboundOptions } from '../outbound/guarded-fetch.js';
import { certificateTrustFields } from './certificate-trust.js';
import { credentialTrustFields } from './credential-trust.js';
import { booleanSchema, fileSchema, integerSchema, nonEmptyString, type LoadContext } from './fields.js';
import { parseTlsCertificates } from './tls-files.js';

const mailDomainSchema = () =>
  nonEmptyString().regex(
    /^[^\s@*/:.][^\s@*/:]*$/,
    'must be one whole domain, such as example.org, with no @ or wildcard',
  );

/** The keys of `trust` that decide `email_verified`. */
const emailTrustFields = () => ({
  emailDomains: z
    .record(nonEmptyString(), z.array(mailDomainSchema()))
    .default({})
    .describe('The mail domains that each organisation is known to own. Only addresses there get `email_verified`.'),
  trustStatedEmail: booleanSchema()
    .default(false)
    .describe("Gives `email_verified` to any address, even one in another company's domain. A client can override it."),
});

function outboundSchema(place: LoadContext): z.ZodType<OutboundOptions> {
  return z
    .strictObject({
      allowPrivate: booleanSchema()
        .default(false)
        .describe('Whether addresses found in credentials and certificates may be private or loopback.'),
      timeoutMs: integerSchema(100, 120_000)
        .default(5000)
        .describe('How long a fetch may take from start to end; large lists are given longer.'),
      ca: z
        .array(fileSchema(place, (bytes) => parseTlsCertificates(bytes).join('')))
        .default([])
        .describe('Files of further authorities to trust for HTTPS; they play no part in judging a credential.'),
    })
    .prefault({})
    .describe('How the gateway fetches status lists, revocation data, trusted lists and key sets.');
}

/** The sections that verifying a credential needs, apart from the rest so that `verify` loads no more. */
export const trustSections = (place: LoadContext) => ({
  trust: z
    .strictObject({ ...certificateTrustFields(place), ...credentialTrustFields(place), ...emailTrustFields() })
    .prefault({})
    .describe('Whose signatures count, and how revocation is checked.'),
  outbound: outboundSchema(place),
});

export type TrustConfig = z.output<z.ZodObject<ReturnType<typeof trustSections>>>;
export type TrustSettings = z.input<z.ZodObject<ReturnType<typeof trustSections>>>;
