import { z } from 'zod';
import type { OutboundOptions } from '../outbound/guarded-fetch.js';
import { fileSchema, booleanSchema, integerSchema, type LoadContext } from './fields.js';
import { parseTlsCertificates } from './tls-files.js';

export function outboundSchema(place: LoadContext): z.ZodType<OutboundOptions> {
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
