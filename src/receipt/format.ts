// The receipt as docs/receipt-format.md describes it. Receipts are kept for years: whatever this reads today, every
// later release has to read too.
import { z } from 'zod';
import { toCanonicalJson } from '../approval/canonical-json.js';
import { approvalListSchema } from '../approval/details.js';
import type { JsonObject } from '../common/json.js';
import { LIMITS } from '../common/limits.js';

export const RECEIPT_JWT_TYPE = 'lear-receipt+jwt';
export const RECEIPT_VERSION = 1;

/** Well above what the limits on a presentation, its sources and its paths add up to. */
export const MAX_RECEIPT_BYTES = 8 * 1024 * 1024;

const dateTimeSchema = z.iso.datetime();
const sha256HexSchema = z.string().regex(/^[0-9a-f]{64}$/);

/** A document itself, or else what tells it from any other. */
const contentOrDigestSchema = z.union([
  z.object({ content: z.base64() }),
  z.object({ sha256: sha256HexSchema, bytes: z.int().positive() }),
]);

const statusEvidenceSchema = z.intersection(
  contentOrDigestSchema,
  z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('crl'), certificates: z.array(sha256HexSchema) }),
    z.object({ kind: z.literal('ocsp'), certificates: z.array(sha256HexSchema), url: z.string(), request: z.base64() }),
    z.object({
      kind: z.literal('status-list'),
      url: z.string(),
      format: z.enum(['bitstring', 'token', 'plain']).optional(),
    }),
  ]),
);

/** What a checker reads. The other members are the gateway's own account, which it works out again. */
export const receiptSchema = z.object({
  version: z.literal(RECEIPT_VERSION),
  iss: z.url(),
  sealed_by: z.string(),
  client_id: z.string(),
  client_name: z.string(),
  answer_by: dateTimeSchema,
  salt: z.string(),
  authorization_details: approvalListSchema.optional(),
  at: dateTimeSchema,
  request: z.string(),
  presentation: z.string(),
  audiences: z.array(z.string()).max(100).optional(),
  operator: z.string().optional(),
  paths: z.array(z.object({ certificates: z.array(z.base64()).max(2 * LIMITS.certificatesInChain) })).max(1000),
  sources: z.array(statusEvidenceSchema).max(5000),
  timestamp: z.base64().optional(),
});

export type ReceiptPayload = z.infer<typeof receiptSchema>;
export type StoredStatusEvidence = z.infer<typeof statusEvidenceSchema>;

/** What a time-stamp covers: the whole payload but the time-stamp. */
export const getTimestampedBytes = (payload: JsonObject): Buffer =>
  Buffer.from(toCanonicalJson({ ...payload, timestamp: undefined }));
