// The receipt as docs/receipt-format.md describes it. Receipts are kept for years: whatever this reads today, every
// later release has to read too.
import { z } from 'zod';
import { canonicalJson } from '../approval/canonical-json.js';
import { approvals } from '../approval/details.js';
import type { JsonObject } from '../common/json.js';
import { LIMITS } from '../common/limits.js';

export const RECEIPT_TYPE = 'lear-receipt+jwt';
export const VERSION = 1;

/** Well above what the limits on a presentation, its sources and its paths add up to. */
export const MAX_RECEIPT_BYTES = 8 * 1024 * 1024;

const time = z.iso.datetime();
const sha256 = z.string().regex(/^[0-9a-f]{64}$/);

/** A document itself, or else what tells it from any other. */
const held = z.union([z.object({ content: z.base64() }), z.object({ sha256, bytes: z.int().positive() })]);

const source = z.intersection(
  held,
  z.discriminatedUnion('kind', [
    z.object({ kind: z.literal('crl'), certificates: z.array(sha256) }),
    z.object({ kind: z.literal('ocsp'), certificates: z.array(sha256), url: z.string(), request: z.base64() }),
    z.object({
      kind: z.literal('status-list'),
      url: z.string(),
      format: z.enum(['bitstring', 'token', 'plain']).optional(),
    }),
  ]),
);

/** What a checker reads. The other members are the gateway's own account, which it works out again. */
export const receiptSchema = z.object({
  version: z.literal(VERSION),
  iss: z.url(),
  sealed_by: z.string(),
  client_id: z.string(),
  client_name: z.string(),
  answer_by: time,
  salt: z.string(),
  authorization_details: approvals.optional(),
  at: time,
  request: z.string(),
  presentation: z.string(),
  audiences: z.array(z.string()).max(100).optional(),
  operator: z.string().optional(),
  paths: z.array(z.object({ certificates: z.array(z.base64()).max(2 * LIMITS.certificatesInChain) })).max(1000),
  sources: z.array(source).max(5000),
  timestamp: z.base64().optional(),
});

export type Receipt = z.infer<typeof receiptSchema>;
export type KeptSource = z.infer<typeof source>;

/** What a time-stamp covers: the whole payload but the time-stamp. */
export const stampedBytes = (payload: JsonObject): Buffer =>
  Buffer.from(canonicalJson({ ...payload, timestamp: undefined }));
