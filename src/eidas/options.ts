import type { RevocationStrictness } from '../common/refusal.js';
import type { Certificate } from '../pki/certificate.js';
import type { TrustedListsOptions } from './lists/trusted-lists.js';

export const DEFAULT_REVOCATION_REFRESH_SECONDS = 600;

export interface SignerTrustOptions {
  anchors: Certificate[];
  euLists: false | (TrustedListsOptions & { requireQscd: boolean });
  /** Paths of CRL files. */
  crls: string[];
  revocation: RevocationStrictness;
  /** How long a cached CRL or OCSP response is used before it is refreshed. */
  revocationRefreshSeconds?: number;
}
