import type { LoginRefusedView } from './view.js';

/**
 * Maps each refusal reason to the advice shown to the user. Several reasons share one piece of advice, which is
 * translated only once per language.
 */
export const ADVICE_KEY_BY_REFUSAL_REASON = {
  malformed: 'reissue',
  too_large: 'reissue',
  unsupported: 'otherCredential',
  signature_invalid: 'reissue',
  certificate_untrusted: 'trustedCertificate',
  certificate_expired: 'newCertificate',
  certificate_revoked: 'newCertificate',
  revocation_unavailable: 'later',
  certificate_not_qualified: 'trustedCertificate',
  issuer_mismatch: 'reissue',
  credential_not_yet_valid: 'waitForStart',
  credential_expired: 'reissue',
  holder_mismatch: 'ownCredential',
  signer_not_authorized: 'representative',
  attestation_invalid: 'reissue',
  delegation_too_deep: 'representative',
  delegation_invalid: 'representative',
  power_exceeds_source: 'representative',
  credential_revoked: 'askCompany',
  credential_suspended: 'askCompany',
  status_unavailable: 'later',
  organization_not_participant: 'onboard',
  nonce_mismatch: 'freshRequest',
  audience_mismatch: 'freshRequest',
  insufficient_power: 'morePower',
  organization_share_full: 'later',
  wallet_declined: 'share',
  wallet_error: 'updateWallet',
  wallet_clock: 'setClock',
  other_browser: 'sameBrowser',
} as const satisfies Record<LoginRefusedView['reason'], string>;

export type RefusalAdviceKey = (typeof ADVICE_KEY_BY_REFUSAL_REASON)[keyof typeof ADVICE_KEY_BY_REFUSAL_REASON];
