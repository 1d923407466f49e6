// How a holder's signature comes to cover an act: docs/receipt-format.md.
import { toArray, parseJsonObject } from '../common/json.js';
import { sha256Base64url } from '../common/secrets.js';
import { toCanonicalJson, isSameJson } from './canonical-json.js';
import type { Approval } from './details.js';

/** All that the nonce stands for. The names are those of a receipt, which holds these members as they are. */
export interface NonceInput {
  iss: string;
  /** The did:key that will seal the receipt. */
  sealed_by: string;
  client_id: string;
  client_name: string;
  /** When the wallet's request ends, in RFC 3339. */
  answer_by: string;
  /** Fresh for each request, so that the nonce is too, and tells a wallet nothing. */
  salt: string;
  authorization_details?: Approval[] | undefined;
}

/** Every wallet signs the nonce, so every wallet signs the act, and nobody can move that signature to another. */
export function computeBoundNonce(input: NonceInput): string {
  const { iss, sealed_by, client_id, client_name, answer_by, salt, authorization_details } = input;
  const hashedFields = { iss, sealed_by, client_id, client_name, answer_by, salt, authorization_details };
  return sha256Base64url(`lear-receipt-1 ${toCanonicalJson(hashedFields)}`);
}

/** OpenID4VP §5.1: one string for each approval, which the credential asked for as `queryId` may authorize. */
export const encodeTransactionData = (details: readonly Approval[], queryId: string): string[] =>
  details.map((approval) =>
    Buffer.from(toCanonicalJson({ ...approval, credential_ids: [queryId] })).toString('base64url'),
  );

/** To the byte, since a wallet might read a doubled member or a stray character otherwise than a checker does. */
export function matchesTransactionData(sent: readonly string[], details: readonly Approval[]): boolean {
  const first = parseJsonObject(Buffer.from(sent[0] ?? '', 'base64url').toString(), 'The transaction_data');
  const [queryId] = toArray(first.credential_ids);
  return typeof queryId === 'string' && isSameJson(sent, encodeTransactionData(details, queryId));
}
