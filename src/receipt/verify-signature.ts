import { z } from 'zod';
import type { JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { decodeText, messageOf, quote } from '../common/text.js';
import type { Report } from '../credential/check-report.js';
import { didKeyOf, keyOfDid } from '../did/index.js';
import { isSignedBy, parseSigned, payloadOf } from '../jws/compact.js';
import { MAX_RECEIPT_BYTES, RECEIPT_TYPE, receiptSchema, VERSION, type Receipt } from './format.js';
import { ReceiptFault } from './verdict.js';

const WHAT = 'The receipt';

/** A receipt that was kept for years may have been wrapped, quoted or saved as UTF-16. */
function compactIn(given: string | Uint8Array): string {
  try {
    return (typeof given === 'string' ? given : decodeText(given)).replace(/\s+/g, '').replace(/^"|"$/g, '');
  } catch (cause) {
    throw new Refusal('malformed', `${WHAT} is not text: ${messageOf(cause)}.`, { cause });
  }
}

function readPayload(payload: JsonObject): Receipt {
  if (payload.version !== VERSION) {
    throw new Refusal('unsupported', `${WHAT} is of version ${quote(payload.version)}, not ${VERSION}.`, {
      fix: 'Check it with a later release of lear-gateway.',
    });
  }
  const { data, error } = receiptSchema.safeParse(payload);
  if (data) return data;
  throw new Refusal(
    'malformed',
    `${WHAT}'s ${quote(z.core.toDotPath(error.issues[0]?.path ?? []))} is missing or faulty.`,
  );
}

/** Checks the seal, and only then reads what it covers. `named` holds the checker's DIDs, in any of their spellings. */
export function openReceipt(
  report: Report,
  given: string | Uint8Array,
  named: readonly string[],
): { receipt: Receipt; payload: JsonObject } {
  if (given.length > MAX_RECEIPT_BYTES) {
    throw new Refusal('too_large', `${WHAT} is over ${MAX_RECEIPT_BYTES / 1024} KB.`);
  }
  const jws = parseSigned(compactIn(given), WHAT);
  const { typ, kid, crit } = jws.header;
  if (typ !== RECEIPT_TYPE) throw new Refusal('malformed', `This is no receipt: its typ is ${quote(typ)}.`);
  if (crit !== undefined) throw new Refusal('unsupported', `${WHAT} marks ${quote(crit)} as critical.`);

  // Any verifier that the holder ever logged in to could choose a nonce and seal the answer.
  const key = named.map((did) => keyOfDid(did)).find((each) => didKeyOf(each) === kid);
  if (!key) {
    const why = named.length === 0 ? 'no key was named to trust' : 'that is not a key that was named';
    throw new ReceiptFault(
      'seal_untrusted',
      `${WHAT} says that ${quote(kid)} sealed it, and ${why}.`,
      "Name the gateway's did:key with --sealed-by. Get it from the gateway's operator, never from the receipt.",
    );
  }
  if (!isSignedBy(jws, key)) throw new Refusal('signature_invalid', `${WHAT} was changed after it was sealed.`);

  // A verdict on a large mandate and its parents has more values than a stranger's JSON may.
  const payload = payloadOf(jws, WHAT, Infinity);
  const receipt = readPayload(payload);
  if (receipt.sealed_by !== kid) {
    throw new Refusal(
      'audience_mismatch',
      `${WHAT} was made for the key ${quote(receipt.sealed_by)}, but another sealed it.`,
    );
  }
  report.end('passed', `Sealed by ${receipt.sealed_by}, a key that was named to trust.`);
  return { receipt, payload };
}
