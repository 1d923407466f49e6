// Checks that the holder's proof in a receipt is bound to the receipt's login or approval, to its gateway, and to its
// time.
import type { KeyObject } from 'node:crypto';
import { transactionDataMatchesApprovals, computeBoundNonce } from '../approval/binding.js';
import { isoTime, CLOCK_SKEW_LEEWAY_SECONDS } from '../common/clock.js';
import { toArray, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { sha256Base64url } from '../common/secrets.js';
import { quoteUntrustedValue } from '../common/text.js';
import { parseX5c } from '../credential/jades.js';
import type { CheckReport } from '../credential/check-report.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { resolveDidToKey } from '../did/index.js';
import { isJwsSignedBy, parseJws, type Jws } from '../jws/compact.js';
import { Certificate } from '../pki/certificate.js';
import { assertHolderProofAudience, assertHolderProofIsFresh } from '../presentation/proof-claims.js';
import { SELF_ISSUED_AUDIENCE } from '../presentation/wallet-profiles.js';
import { PRESENTATION_FORMAT_HANDLERS } from '../presentation/formats/index.js';
import type { ReceiptPayload } from './format.js';

// The largest values that `wallet.requestSeconds` and `wallet.leewaySeconds` allow. They are used because settings
// stated in a receipt are not trusted.
const MAX_WALLET_REQUEST_LIFETIME_SECONDS = 900;
const MAX_WALLET_LEEWAY_SECONDS = 600;

/** The verified OpenID4VP request object from a receipt, with its `client_id` and a description of its signer. */
export interface VerifiedRequestObject {
  request: JsonObject;
  clientId: string;
  name: string;
}

export function checkReceiptProofNonce(report: CheckReport, receipt: ReceiptPayload, proof: Jws): void {
  const coveredDescription = receipt.authorization_details
    ? 'these details, this app and this gateway'
    : 'a login to this app at this gateway';
  if (proof.payload.nonce !== computeBoundNonce(receipt)) {
    throw new Refusal(
      'nonce_mismatch',
      `The holder's proof is not for ${coveredDescription}: its nonce is not their hash.`,
    );
  }
  report.end('passed', `The nonce in the holder's proof is the hash of ${coveredDescription}.`);
}

/**
 * Returns the key that must have signed the request object, or undefined if the request's `client_id` cannot belong to
 * the receipt's gateway.
 */
function findExpectedRequestObjectKey(
  { header, payload }: Jws,
  { iss, sealed_by: did }: ReceiptPayload,
): { key: KeyObject; name: string } | undefined {
  const { client_id: id } = payload;
  if (id === did || id === `decentralized_identifier:${did}`) {
    return { key: resolveDidToKey(did), name: 'the sealing key' };
  }
  if (header.x5c === undefined) return undefined;
  const { der, label, publicKey: key } = Certificate.fromBase64(parseX5c(header.x5c, 'x5c')[0]);
  const { hostname } = new URL(iss);
  if (id === `x509_san_dns:${hostname}`) return { key, name: `the gateway's host ${quoteUntrustedValue(hostname)}` };
  return id === `x509_hash:${sha256Base64url(der)}` ? { key, name: `the certificate ${label}` } : undefined;
}

/**
 * Verifies the signature and nonce of the request object in a receipt. The nonce covers the receipt's signing key, so a
 * request signed with an X.509 certificate links that key to the certificate's owner.
 */
export function checkReceiptRequestObject(report: CheckReport, receipt: ReceiptPayload): VerifiedRequestObject {
  const jws = parseJws(receipt.request, 'The request');
  const { client_id: clientId, nonce } = jws.payload;
  const requester = findExpectedRequestObjectKey(jws, receipt);
  if (!requester) {
    throw new Refusal(
      'audience_mismatch',
      `The request is from ${quoteUntrustedValue(clientId)}, which is not the gateway that sealed the receipt.`,
    );
  }
  if (!isJwsSignedBy(jws, requester.key)) {
    throw new Refusal('signature_invalid', `The request is not signed by ${quoteUntrustedValue(clientId)}.`);
  }
  if (nonce !== computeBoundNonce(receipt)) {
    throw new Refusal('nonce_mismatch', 'The request has the nonce of another act.');
  }
  const certificateNote = String(clientId).startsWith('x509_') ? ' Who issued its certificate is not judged.' : '';
  report.end('passed', `The request has that nonce, and is signed in the name of ${requester.name}.${certificateNote}`);
  return { request: jws.payload, clientId: String(clientId), name: requester.name };
}

export function checkReceiptProofAudience(
  report: CheckReport,
  { iss }: ReceiptPayload,
  { clientId, name }: VerifiedRequestObject,
  { payload }: Jws,
): void {
  const { origin } = new URL(iss);
  assertHolderProofAudience(payload, [clientId, `origin:${origin}`, SELF_ISSUED_AUDIENCE]);
  const audiences = toArray(payload.aud);
  if (audiences.includes(clientId)) return report.end('passed', `The holder's proof was made for ${name}.`);
  if (audiences.includes(`origin:${origin}`)) {
    return report.end('passed', `The holder's proof was made for the gateway's origin ${quoteUntrustedValue(origin)}.`);
  }
  report.end(
    'warning',
    "The holder's proof names no verifier, as is usual with DOME's wallets. That this gateway asked for it, and no other verifier, rests on the seal alone.",
  );
}

/**
 * Checks that the receipt's time falls within the lifetime of the OpenID4VP request. The request's expiry is hashed
 * into the signed nonce, so the gateway cannot redate the receipt later.
 */
export function checkReceiptTimeInRequestLifetime(
  report: CheckReport,
  { at, answer_by: answerBy }: ReceiptPayload,
  { payload }: Jws,
): void {
  const secondsBeforeExpiry = (Date.parse(answerBy) - Date.parse(at)) / 1000;
  if (
    secondsBeforeExpiry < -CLOCK_SKEW_LEEWAY_SECONDS ||
    secondsBeforeExpiry > MAX_WALLET_REQUEST_LIFETIME_SECONDS + CLOCK_SKEW_LEEWAY_SECONDS
  ) {
    throw new Refusal(
      'nonce_mismatch',
      `The receipt is dated ${at}, but the holder answered a request that ended at ${answerBy}.`,
    );
  }
  assertHolderProofIsFresh(payload, Date.parse(at) / 1000, MAX_WALLET_LEEWAY_SECONDS + CLOCK_SKEW_LEEWAY_SECONDS);
  const withinRequestText = "The receipt's time falls within the request that the holder answered.";
  if (typeof payload.iat === 'number') {
    return report.end('passed', `${withinRequestText} The wallet dated its proof ${isoTime(payload.iat * 1000)}.`);
  }
  report.end(
    'warning',
    `${withinRequestText} But the gateway dated that request, and the holder's proof has no date of its own.`,
  );
}

/**
 * Checks that the `transaction_data` sent to the wallet matches the receipt's approval details, so the gateway cannot
 * show one thing and hash another. Returns true if the wallet signed the transaction data.
 */
export function checkReceiptTransactionData(
  report: CheckReport,
  receipt: ReceiptPayload,
  { request }: VerifiedRequestObject,
  proof: Jws,
  format: CredentialFormat,
): boolean {
  const sent = toArray(request.transaction_data).map(String);
  const handler = PRESENTATION_FORMAT_HANDLERS[format];
  const signed = handler.assertTransactionData !== undefined && sent.length > 0;
  if (sent.length > 0 && !transactionDataMatchesApprovals(sent, receipt.authorization_details ?? [])) {
    throw new Refusal('nonce_mismatch', "The request's transaction_data holds other details than the receipt.");
  }
  handler.assertTransactionData?.(proof.payload, sent);
  if (signed) {
    report.end('passed', 'The wallet was given these details as transaction_data, and signed their hash.');
  } else if (receipt.authorization_details) {
    report.end(
      'warning',
      "The wallet signed only a hash. That the holder saw these details, on the gateway's page, rests on the seal alone.",
    );
  }
  return signed;
}
