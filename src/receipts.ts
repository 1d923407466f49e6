// The library API for checking receipts, which the `receipt` command also uses.
import { hash } from 'node:crypto';
import { parseTrustConfig } from './config/load.js';
import { parseReceiptVerificationOptions } from './config/receipts.js';
import { createSignerTrust } from './eidas/signer-trust.js';
import { OFFLINE_FETCH } from './http/outbound.js';
import { createSsrfGuardedFetch } from './outbound/guarded-fetch.js';
import { verifyReceipt } from './receipt/check.js';
import type { ReceiptVerdict } from './receipt/verdict.js';
import { NOOP_TELEMETRY } from './telemetry/telemetry.js';
import type { VerifierOptions } from './verifier.js';

/**
 * Options for `checkReceipt`.
 *
 * @example
 * ```ts
 * const options: ReceiptOptions = {
 *   sealedBy: [gatewayDid],
 *   trust: { anchors: ['root.pem'] },
 *   documents: [{ name: 'terms.pdf', content: await readFile('terms.pdf') }],
 * };
 * ```
 */
export interface ReceiptOptions extends VerifierOptions {
  /**
   * The did:keys of the gateways whose receipts are trusted. Get them from the gateway's operator, never from the
   * receipt.
   */
  sealedBy: string[];
  /** Paths to the root certificates of trusted time-stamp authorities. `trust.anchors` is not used for time-stamps. */
  timestampRoots?: string[];
  /** Files to compare with the approval. The receipt is refused if any file is not among the approved documents. */
  documents?: { name: string; content: Uint8Array }[];
  /**
   * The organisation that ran the gateway (its `gate.organization`). It overrides the operator stated in the receipt.
   */
  operator?: string;
}

/**
 * Verifies a receipt, including its credential as of the receipt's time. The only network access is for the lists of
 * `trust.euLists`. Invalid options reject with a `ConfigError`; an invalid receipt yields a verdict with `valid:
 * false`.
 *
 * @example
 * ```ts
 * import { readFile } from 'node:fs/promises';
 * import { checkReceipt } from 'lear-gateway';
 *
 * const options = { sealedBy: [gatewayDid], trust: { anchors: ['root.pem'] } };
 * const verdict = await checkReceipt(await readFile('receipt.jwt'), options);
 * console.log(verdict.valid ? verdict.mandate.mandatee.id : verdict.reason);
 * ```
 */
export async function checkReceipt(receipt: string | Uint8Array, options: ReceiptOptions): Promise<ReceiptVerdict> {
  const {
    directory,
    offline = false,
    log = NOOP_TELEMETRY.log,
    trust,
    outbound: outboundSettings,
    documents = [],
    extraTypes,
    audiences,
  } = options;
  const config = parseTrustConfig({ trust, outbound: outboundSettings }, { directory });
  const { sealedBy, timestampRoots, operator } = parseReceiptVerificationOptions(options, { directory });
  const telemetry = { ...NOOP_TELEMETRY, log };
  const network = config.trust.euLists && !offline ? createSsrfGuardedFetch(config.outbound, telemetry) : undefined;
  const signers = createSignerTrust(config.trust, {
    now: Date.now,
    outbound: network ?? OFFLINE_FETCH,
    telemetry,
    patient: true,
  });
  try {
    await signers.start();
  } finally {
    await signers.close();
    network?.close();
  }
  const files = documents.map(({ name, content }) => ({ name, sha256: hash('sha256', content) }));
  return verifyReceipt(receipt, {
    trust: { ...config.trust, extraTypes, audiences },
    signers,
    sealedBy,
    timestampRoots,
    documents: files,
    operator,
  });
}
