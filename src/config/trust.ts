import { z } from 'zod';
import { certificateTrustFields } from './certificate-trust.js';
import { credentialTrustFields } from './credential-trust.js';
import { emailTrustFields } from './email-trust.js';
import type { LoadContext } from './fields.js';
import { outboundSchema } from './outbound.js';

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
