// Presentations of `dc+sd-jwt` credentials: the SD-JWT with the chosen disclosures, followed by a key-binding JWT.
import { hash } from 'node:crypto';
import { toArray, type JsonObject } from '../../common/json.js';
import { Refusal } from '../../common/refusal.js';
import { sha256Base64url } from '../../common/secrets.js';
import { quoteUntrustedValue } from '../../common/text.js';
import { getSdHashAlgorithm } from '../../credential/formats/sd-jwt-disclosures.js';
import { JWS_ALGORITHMS, parseJws } from '../../jws/compact.js';
import type { ParsedPresentation, PresentationFormatHandler } from './handler.js';
import { buildDcqlClaims } from './sd-jwt-claim-sets.js';

// Splits an SD-JWT presentation and checks its key-binding JWT's `typ`, `iat` and `sd_hash` (RFC 9901 §4.3).
function parseSdJwtPresentation(presentation: string): ParsedPresentation {
  const end = presentation.lastIndexOf('~') + 1;
  const credential = presentation.slice(0, end);
  if (end === presentation.length) {
    throw new Refusal('holder_mismatch', "The SD-JWT has no key-binding JWT, so nothing proves the mandatee's key.");
  }
  const proof = parseJws(presentation.slice(end), 'The key-binding JWT');
  if (proof.header.typ !== 'kb+jwt') {
    throw new Refusal(
      'malformed',
      `The key-binding JWT's typ is ${quoteUntrustedValue(proof.header.typ)}, not "kb+jwt".`,
    );
  }
  if (proof.payload.iat === undefined) throw new Refusal('malformed', 'The key-binding JWT has no iat.');

  const { payload } = parseJws(credential.slice(0, credential.indexOf('~')), 'The credential');
  if (proof.payload.sd_hash !== hash(getSdHashAlgorithm(payload), credential, 'base64url')) {
    throw new Refusal('signature_invalid', "The key-binding JWT's sd_hash is not that of the disclosures presented.");
  }
  return { credential, proof };
}

/**
 * OpenID4VP §B.3.3.1: the key-binding JWT must contain the SHA-256 hash of each `transaction_data` string that was
 * sent, and no other hashes.
 */
function assertTransactionDataHashes(proof: JsonObject, sent: readonly string[]): void {
  const { transaction_data_hashes: hashes, transaction_data_hashes_alg: algorithm = 'sha-256' } = proof;
  // Some wallets return an empty `transaction_data_hashes` array when the request had no transaction data.
  if (sent.length === 0 && toArray(hashes).length === 0) return;
  if (hashes === undefined) {
    throw new Refusal('nonce_mismatch', 'The presentation has no transaction_data_hashes.', {
      fix: 'Use a wallet that supports transaction_data, or have the operator turn wallet.transactionData off.',
    });
  }
  const toSortedJson = (list: unknown[]): string => JSON.stringify(list.toSorted());
  const isStringList = Array.isArray(hashes) && hashes.every((hash) => typeof hash === 'string');
  if (algorithm === 'sha-256' && isStringList && toSortedJson(hashes) === toSortedJson(sent.map(sha256Base64url))) {
    return;
  }
  throw new Refusal('nonce_mismatch', "The presentation's transaction_data_hashes are not those of the request.");
}

export const sdJwtPresentationHandler: PresentationFormatHandler = {
  queryId: 'lear_sd_jwt',
  knownTypes: {
    employee: ['learcredential.employee.sd.1', 'eu.europa.ec.eudi.lce.1'],
    machine: ['learcredential.machine.sd.1', 'eu.europa.ec.eudi.lcm.1'],
  },
  supportedAlgorithms: {
    'sd-jwt_alg_values': JWS_ALGORITHMS.filter((alg) => alg !== 'ES256K'),
    'kb-jwt_alg_values': JWS_ALGORITHMS,
  },
  selectsClaims: true,
  buildQuery: (types, claimSets) => ({ meta: { vct_values: types }, ...buildDcqlClaims(claimSets) }),
  coversRegisteredType: (meta, types) => meta?.vct_values?.some((type) => types.includes(type)) ?? false,
  matches: (presentation) => presentation.includes('~'),
  parse: parseSdJwtPresentation,
  assertTransactionData: assertTransactionDataHashes,
};
