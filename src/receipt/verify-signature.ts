import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { decodeText, getErrorMessage, quoteUntrustedValue } from '../common/text.js';
import type { CheckReport } from '../credential/check-report.js';
import { toDidKey, resolveDidToKey } from '../did/index.js';
import { isJwsSignedBy, parseJwsWithoutDecodingPayload, decodeJwsPayload } from '../jws/compact.js';
import {
  MAX_RECEIPT_BYTES,
  RECEIPT_JWT_TYPE,
  receiptPayloadSchema,
  RECEIPT_VERSION,
  type ReceiptPayload,
} from './format.js';
import { ReceiptError } from './verdict.js';

const RECEIPT_ERROR_MESSAGE_SUBJECT = 'The receipt';

/**
 * Recovers the compact JWS from a stored receipt, which may have been line-wrapped, put in quotes or saved as UTF-16.
 */
function normalizeReceiptText(input: string | Uint8Array): string {
  try {
    return (typeof input === 'string' ? input : decodeText(input)).replace(/\s+/g, '').replace(/^"|"$/g, '');
  } catch (cause) {
    throw new Refusal('malformed', `${RECEIPT_ERROR_MESSAGE_SUBJECT} is not text: ${getErrorMessage(cause)}.`, {
      cause,
    });
  }
}

function parseReceiptPayload(payload: JsonObject): ReceiptPayload {
  if (payload.version !== RECEIPT_VERSION) {
    throw new Refusal(
      'unsupported',
      `${RECEIPT_ERROR_MESSAGE_SUBJECT} is of version ${quoteUntrustedValue(payload.version)}, not ${RECEIPT_VERSION}.`,
      {
        fix: 'Check it with a later release of lear-gateway.',
      },
    );
  }
  const { data, error } = receiptPayloadSchema.safeParse(payload);
  if (data) return data;
  throw new Refusal(
    'malformed',
    `${RECEIPT_ERROR_MESSAGE_SUBJECT}'s ${quoteUntrustedValue(z.core.toDotPath(error.issues[0]?.path ?? []))} is missing or faulty.`,
  );
}

/**
 * Verifies the gateway's signature on a receipt, and only then parses the payload. `trustedDids` are the gateway keys
 * that the caller trusts, in any DID encoding.
 */
export function verifyAndParseReceipt(
  report: CheckReport,
  input: string | Uint8Array,
  trustedDids: readonly string[],
): { receipt: ReceiptPayload; payload: JsonObject } {
  if (input.length > MAX_RECEIPT_BYTES) {
    throw new Refusal('too_large', `${RECEIPT_ERROR_MESSAGE_SUBJECT} is over ${MAX_RECEIPT_BYTES / 1024} KB.`);
  }
  const jws = parseJwsWithoutDecodingPayload(normalizeReceiptText(input), RECEIPT_ERROR_MESSAGE_SUBJECT);
  const { typ, kid, crit } = jws.header;
  if (typ !== RECEIPT_JWT_TYPE) {
    throw new Refusal('malformed', `This is no receipt: its typ is ${quoteUntrustedValue(typ)}.`);
  }
  if (crit !== undefined) {
    throw new Refusal(
      'unsupported',
      `${RECEIPT_ERROR_MESSAGE_SUBJECT} marks ${quoteUntrustedValue(crit)} as critical.`,
    );
  }

  // The signing key must be a key that the caller trusts. Otherwise any verifier that the holder logs in to could
  // choose the nonce and sign a receipt of its own.
  const key = trustedDids.map((did) => resolveDidToKey(did)).find((candidate) => toDidKey(candidate) === kid);
  if (!key) {
    const why = trustedDids.length === 0 ? 'no key was named to trust' : 'that is not a key that was named';
    throw new ReceiptError(
      'seal_untrusted',
      `${RECEIPT_ERROR_MESSAGE_SUBJECT} says that ${quoteUntrustedValue(kid)} sealed it, and ${why}.`,
      "Name the gateway's did:key with --sealed-by. Get it from the gateway's operator, never from the receipt.",
    );
  }
  if (!isJwsSignedBy(jws, key)) {
    throw new Refusal('signature_invalid', `${RECEIPT_ERROR_MESSAGE_SUBJECT} was changed after it was sealed.`);
  }

  // The usual limit on the number of JSON values is lifted, because the signature is verified and a large mandate with
  // parents can exceed the limit.
  const payload = decodeJwsPayload(jws, RECEIPT_ERROR_MESSAGE_SUBJECT, Infinity);
  const receipt = parseReceiptPayload(payload);
  if (receipt.sealed_by !== kid) {
    throw new Refusal(
      'audience_mismatch',
      `${RECEIPT_ERROR_MESSAGE_SUBJECT} was made for the key ${quoteUntrustedValue(receipt.sealed_by)}, but another sealed it.`,
    );
  }
  report.end('passed', `Sealed by ${receipt.sealed_by}, a key that was named to trust.`);
  return { receipt, payload };
}
