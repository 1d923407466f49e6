import type { Approval } from '../approval/details.js';
import { GatewayError } from '../common/errors.js';
import type { Reason } from '../common/refusal.js';
import type { Check, VerifiedMandate } from '../credential/verdict.js';

/**
 * Why a receipt was refused: any reason for refusing a credential, or one of three reasons specific to receipts.
 *
 * @example
 * ```ts
 * if (!verdict.valid && verdict.reason === 'seal_untrusted') console.error('Signed by an unknown gateway');
 * ```
 */
export type ReceiptReason = Reason | 'seal_untrusted' | 'timestamp_invalid' | 'document_mismatch';

/** An error that is thrown while checking a receipt. Unlike a `Refusal`, it can carry a receipt-specific reason. */
export class ReceiptError extends GatewayError<ReceiptReason> {
  override readonly name = 'ReceiptError';

  constructor(
    reason: ReceiptReason,
    message: string,
    readonly fix?: string,
  ) {
    super(message, { reason, status: 400 });
  }
}

/**
 * A CRL, OCSP response or status list which showed that a certificate or credential in the receipt was not revoked.
 *
 * @example
 * ```ts
 * const unproven: ReceiptSource[] = receipt.sources.filter(({ provedBy }) => provedBy === 'gateway');
 * ```
 */
export interface ReceiptSource {
  kind: 'crl' | 'ocsp' | 'status-list';
  /**
   * `source` if the document's own signature was verified; `gateway` if only the gateway's signature on the receipt
   * supports it.
   */
  provedBy: 'source' | 'gateway';
  detail: string;
}

/**
 * Who confirms a receipt's time. The time `at` is always stated by the gateway. A trusted time-stamp authority can
 * additionally confirm that the receipt existed by `stampedAt`, at most an hour later.
 *
 * @example
 * ```ts
 * const { time } = receipt;
 * if (time.vouchedBy === 'authority') console.log(`Time-stamped by ${time.authority} at ${time.stampedAt}`);
 * ```
 */
export type ReceiptTime = { vouchedBy: 'gateway' } | { vouchedBy: 'authority'; authority: string; stampedAt: string };

/**
 * The verdict for a valid receipt. It is plain JSON, and is what `lear-gateway receipt --json` prints. docs/approvals.md
 * says whose signature covers each value.
 *
 * @example
 * ```ts
 * const verdict = await checkReceipt(receipt, options);
 * if (verdict.valid) console.log(verdict.at, verdict.mandate.organization.id, verdict.authorization_details);
 * ```
 */
export interface ValidReceipt {
  valid: true;
  /** When the gateway verified the login or approval, as an RFC 3339 timestamp. */
  at: string;
  time: ReceiptTime;
  gateway: { issuer: string; sealedBy: string };
  client: { id: string; name: string };
  authorization_details?: Approval[];
  /**
   * Where the approval's details were presented: `wallet` if the wallet signed them as `transaction_data`, or `page` if
   * only the gateway's page showed them.
   */
  shownBy?: 'wallet' | 'page';
  /** The SHA-256 digests of the approved documents for which the caller supplied a matching file. */
  matchedDocuments: string[];
  /** The mandate as verified again by the receipt checker, not as recorded by the gateway. */
  mandate: VerifiedMandate;
  sources: ReceiptSource[];
  checks: Check[];
}

/**
 * The verdict for an invalid receipt. It has no members with the receipt's unverified claims.
 *
 * @example
 * ```ts
 * const verdict = await checkReceipt(receipt, options);
 * if (!verdict.valid) console.error(verdict.reason, verdict.message, verdict.fix);
 * ```
 */
export interface RefusedReceipt {
  valid: false;
  reason: ReceiptReason;
  message: string;
  fix?: string;
  checks: Check[];
}

/**
 * The result of `checkReceipt`. Test `valid` to tell acceptance from refusal.
 *
 * @example
 * ```ts
 * const verdict: ReceiptVerdict = await checkReceipt(receipt, options);
 * console.log(verdict.valid ? verdict.at : verdict.reason);
 * ```
 */
export type ReceiptVerdict = ValidReceipt | RefusedReceipt;
