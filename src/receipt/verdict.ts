import type { Approval } from '../approval/details.js';
import { GatewayError } from '../common/errors.js';
import type { Reason } from '../common/refusal.js';
import type { Check, VerifiedMandate } from '../credential/verdict.js';

export type ReceiptReason = Reason | 'seal_untrusted' | 'timestamp_invalid' | 'document_mismatch';

/** A fault that only a receipt can have. */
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

/** A statement that a certificate or a credential was not revoked, which the verdict rests on. */
export interface ReceiptSource {
  kind: 'crl' | 'ocsp' | 'status-list';
  /** `source` where its own signature was checked, and `gateway` where only the seal stands behind it. */
  provedBy: 'source' | 'gateway';
  detail: string;
}

/** `at` is always the gateway's word. An authority adds that the receipt existed by `stampedAt`, within the hour. */
export type ReceiptTime = { vouchedBy: 'gateway' } | { vouchedBy: 'authority'; authority: string; stampedAt: string };

/** It is plain JSON, and is what `receipt --json` prints. docs/receipts.md says whose signature covers each value. */
export interface ValidReceipt {
  valid: true;
  /** RFC 3339. */
  at: string;
  time: ReceiptTime;
  gateway: { issuer: string; sealedBy: string };
  client: { id: string; name: string };
  authorization_details?: Approval[];
  /** Whether the wallet was given the details as `transaction_data`, or only the gateway's page had them. */
  shownBy?: 'wallet' | 'page';
  /** The digests among the details that a given file had. */
  matchedDocuments: string[];
  /** As the checker's own verifier found it. */
  mandate: VerifiedMandate;
  sources: ReceiptSource[];
  checks: Check[];
}

/** It repeats nothing that the receipt claims. */
export interface RefusedReceipt {
  valid: false;
  reason: ReceiptReason;
  message: string;
  fix?: string;
  checks: Check[];
}

export type ReceiptVerdict = ValidReceipt | RefusedReceipt;
