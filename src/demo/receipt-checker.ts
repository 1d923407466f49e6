import { createSignerTrust } from '../eidas/signer-trust.js';
import { OFFLINE } from '../http/outbound.js';
import { judgeReceipt } from '../receipt/check.js';
import type { SandboxParts } from '../sandbox/index.js';
import { KeyRing } from '../tokens/signing-keys.js';
import { SILENT } from '../telemetry/telemetry.js';
import type { ReceiptDesk } from './orders.js';

/** An app would call `checkReceipt` with its own files. The demo's root exists only in memory. */
export function receiptDesk({ config: { trust, signingKeys }, authority }: SandboxParts): ReceiptDesk {
  const sealedBy = new KeyRing(signingKeys).signer().kid;
  const signers = createSignerTrust(trust, { now: Date.now, outbound: OFFLINE, telemetry: SILENT });
  return {
    sealedBy,
    rootPem: authority.root.pem,
    check: (receipt, documents) =>
      judgeReceipt(receipt, { trust, signers, sealedBy: [sealedBy], timestampRoots: [], documents }),
  };
}
