import { createSignerTrust } from '../eidas/signer-trust.js';
import { OFFLINE } from '../http/outbound.js';
import { verifyReceipt } from '../receipt/check.js';
import type { SandboxDeps } from '../sandbox/index.js';
import { KeyRing } from '../tokens/signing-keys.js';
import { SILENT } from '../telemetry/telemetry.js';
import type { ReceiptChecker } from './orders.js';

/** An app would call `checkReceipt` with its own files. The demo's root exists only in memory. */
export function createDemoReceiptChecker({ config: { trust, signingKeys }, authority }: SandboxDeps): ReceiptChecker {
  const sealedBy = new KeyRing(signingKeys).getSigningKey().kid;
  const signers = createSignerTrust(trust, { now: Date.now, outbound: OFFLINE, telemetry: SILENT });
  return {
    sealedBy,
    rootPem: authority.root.pem,
    check: (receipt, documents) =>
      verifyReceipt(receipt, { trust, signers, sealedBy: [sealedBy], timestampRoots: [], documents }),
  };
}
