// The receipt checker as a library function. It is the one that the receipt command uses.
import { hash } from 'node:crypto';
import { parseTrustConfig } from './config/load.js';
import { parseReceiptSettings } from './config/receipts.js';
import { createSignerTrust } from './eidas/signer-trust.js';
import { OFFLINE } from './http/outbound.js';
import { createOutbound } from './outbound/guarded-fetch.js';
import { verifyReceipt } from './receipt/check.js';
import type { ReceiptVerdict } from './receipt/verdict.js';
import { SILENT } from './telemetry/telemetry.js';
import type { VerifierOptions } from './verifier.js';

export interface ReceiptOptions extends VerifierOptions {
  /** The did:keys of the gateways to believe. Never take one from the receipt. */
  sealedBy: string[];
  /** Files of the roots of the time-stamp authorities to believe. `trust.anchors` do not count. */
  timestampRoots?: string[];
  /** Each has to be one of the documents that were approved. */
  documents?: { name: string; content: Uint8Array }[];
  /** The gateway's `gate.organization`, in place of the one that the receipt states. */
  operator?: string;
}

/**
 * Judges a receipt again, at its own time. It fetches nothing but the lists of `trust.euLists`. Wrong options reject with
 * a `ConfigError`; a bad receipt gives a refusal.
 */
export async function checkReceipt(receipt: string | Uint8Array, options: ReceiptOptions): Promise<ReceiptVerdict> {
  const {
    directory,
    offline = false,
    log = SILENT.log,
    trust,
    outbound: outboundSettings,
    documents = [],
    extraTypes,
    audiences,
  } = options;
  const config = parseTrustConfig({ trust, outbound: outboundSettings }, { directory });
  const { sealedBy, timestampRoots, operator } = parseReceiptSettings(options, { directory });
  const telemetry = { ...SILENT, log };
  const network = config.trust.euLists && !offline ? createOutbound(config.outbound, telemetry) : undefined;
  const signers = createSignerTrust(config.trust, {
    now: Date.now,
    outbound: network ?? OFFLINE,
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
