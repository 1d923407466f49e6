// The schema of a receipt (docs/receipt-format.md). Receipts are kept for years, so every later release must accept
// whatever this schema accepts.
import { z } from 'zod';
import { toCanonicalJson } from '../approval/canonical-json.js';
import { approvalListSchema } from '../approval/details.js';
import type { JsonObject } from '../common/json.js';
import { INPUT_LIMITS } from '../common/limits.js';

export const RECEIPT_JWT_TYPE = 'lear-receipt+jwt';
export const RECEIPT_VERSION = 1;

/**
 * The maximum size of a receipt. It is well above the combined size limits of the presentation, status evidence and
 * certificate paths.
 */
export const MAX_RECEIPT_BYTES = 8 * 1024 * 1024;

const dateTimeSchema = z.iso.datetime();
const sha256HexSchema = z.string().regex(/^[0-9a-f]{64}$/);

/**
 * A piece of status evidence is either embedded in base64 or, if too large, identified by its SHA-256 digest and size.
 */
const contentOrDigestSchema = z.union([
  z.object({ content: z.base64() }),
  z.object({ sha256: sha256HexSchema, bytes: z.int().positive() }),
]);

const receiptStatusEvidenceSchema = z.intersection(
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

/**
 * The receipt members that the checker reads. Other members, such as the gateway's verdict, are ignored because the
 * checker recomputes them.
 */
export const receiptPayloadSchema = z.object({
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
  paths: z.array(z.object({ certificates: z.array(z.base64()).max(2 * INPUT_LIMITS.certificatesInChain) })).max(1000),
  sources: z.array(receiptStatusEvidenceSchema).max(5000),
  timestamp: z.base64().optional(),
});

export type ReceiptPayload = z.infer<typeof receiptPayloadSchema>;
export type ReceiptStatusEvidence = z.infer<typeof receiptStatusEvidenceSchema>;

/**
 * Returns the bytes that a receipt's time-stamp covers: the canonical JSON of the payload without its `timestamp`
 * member.
 */
export const getReceiptBytesToTimestamp = (payload: JsonObject): Buffer =>
  Buffer.from(toCanonicalJson({ ...payload, timestamp: undefined }));
