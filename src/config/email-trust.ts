import { z } from 'zod';
import { booleanSchema, nonEmptyString } from './fields.js';

const mailDomainSchema = () =>
  nonEmptyString().regex(
    /^[^\s@*/:.][^\s@*/:]*$/,
    'must be one whole domain, such as example.org, with no @ or wildcard',
  );

/** The keys of `trust` that decide `email_verified`. */
export const emailTrustFields = () => ({
  emailDomains: z
    .record(nonEmptyString(), z.array(mailDomainSchema()))
    .default({})
    .describe('The mail domains that each organisation is known to own. Only addresses there get `email_verified`.'),
  trustStatedEmail: booleanSchema()
    .default(false)
    .describe("Gives `email_verified` to any address, even one in another company's domain. A client can override it."),
});
