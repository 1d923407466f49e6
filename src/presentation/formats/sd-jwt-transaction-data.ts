import { toArray, type JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { sha256Base64url } from '../../common/secrets.js';

/** OpenID4VP §B.3.3.1: a key-binding JWT holds the SHA-256 of each string as it was sent, and of nothing else. */
export function assertTransactionDataHashes(proof: JsonObject, sent: readonly string[]): void {
  const { transaction_data_hashes: hashes, transaction_data_hashes_alg: algorithm = 'sha-256' } = proof;
  // Some wallets write an empty list where they were sent nothing.
  if (sent.length === 0 && toArray(hashes).length === 0) return;
  if (hashes === undefined) {
    throw new Refusal('nonce_mismatch', 'The presentation has no transaction_data_hashes.', {
      fix: 'Use a wallet that supports transaction_data, or have the operator turn wallet.transactionData off.',
    });
  }
  const sorted = (list: unknown[]): string => JSON.stringify(list.toSorted());
  const texts = Array.isArray(hashes) && hashes.every((hash) => typeof hash === 'string');
  if (algorithm === 'sha-256' && texts && sorted(hashes) === sorted(sent.map(sha256Base64url))) return;
  throw new Refusal('nonce_mismatch', "The presentation's transaction_data_hashes are not those of the request.");
}
