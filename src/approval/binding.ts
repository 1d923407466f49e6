// Binds the holder's signature to one login or approval, through the OpenID4VP nonce and `transaction_data`
// (docs/receipt-format.md).
import { toArray, parseJsonObject } from '../common/json.js';
import { sha256Base64url } from '../common/secrets.js';
import { toCanonicalJson, isSameJson } from './canonical-json.js';
import type { Approval } from './details.js';

/** The values that are hashed into the OpenID4VP nonce. A receipt contains the same values under the same names. */
export interface BoundNonceInput {
  iss: string;
  /** The did:key of the gateway key that will sign the receipt. */
  sealed_by: string;
  client_id: string;
  client_name: string;
  /** When the OpenID4VP request expires, as an RFC 3339 timestamp. */
  answer_by: string;
  /**
   * A new random value for each request, which makes the nonce unique and keeps the wallet from guessing the other
   * hashed values.
   */
  salt: string;
  authorization_details?: Approval[] | undefined;
}

/**
 * Computes the OpenID4VP nonce as a hash of the login or approval details. Every wallet signs the nonce, so the
 * holder's signature covers these details and cannot be reused for others.
 */
export function computeBoundNonce(input: BoundNonceInput): string {
  const { iss, sealed_by, client_id, client_name, answer_by, salt, authorization_details } = input;
  const hashedFields = { iss, sealed_by, client_id, client_name, answer_by, salt, authorization_details };
  return sha256Base64url(`lear-receipt-1 ${toCanonicalJson(hashedFields)}`);
}

/**
 * Encodes each approval as one `transaction_data` string (OpenID4VP §5.1), to be authorized by the credential with the
 * DCQL query id `queryId`.
 */
export const encodeTransactionData = (details: readonly Approval[], queryId: string): string[] =>
  details.map((approval) =>
    Buffer.from(toCanonicalJson({ ...approval, credential_ids: [queryId] })).toString('base64url'),
  );

/**
 * True if the `transaction_data` strings encode exactly these approvals. The comparison is byte for byte, because a
 * wallet might parse duplicate JSON keys or stray characters differently than the receipt checker.
 */
export function transactionDataMatchesApprovals(sent: readonly string[], details: readonly Approval[]): boolean {
  const first = parseJsonObject(Buffer.from(sent[0] ?? '', 'base64url').toString(), 'The transaction_data');
  const [queryId] = toArray(first.credential_ids);
  return typeof queryId === 'string' && isSameJson(sent, encodeTransactionData(details, queryId));
}
