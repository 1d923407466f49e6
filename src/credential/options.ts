import type { Clock } from '../common/clock.js';
import type { RevocationStrictness } from '../common/refusal.js';
import type { SignerTrust } from '../eidas/signer.js';
import type { DocumentHistory } from '../http/document-history.js';
import type { FileOrUrl, Outbound } from '../http/outbound.js';
import type { AuthorityPolicy } from '../mandate/model.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** Ids that the operator wrote in the configuration, and documents that hold more. */
export interface OperatorListOptions {
  ids: string[];
  sources: FileOrUrl[];
}

export interface ParticipantListOptions extends OperatorListOptions {
  /** The address of an EBSI-style registry's issuers, to which `/{did}` is added. */
  registry?: string | undefined;
}

export const WITHHELD_CLAIMS_MODES = ['standard', 'allow', 'refuse', 'refuse-all'] as const;

/** What the verifier knows of whom it works for. */
export interface RelyingPartyOptions {
  /** More types that count as a LEARCredential, as in `wallet.extraTypes`. */
  extraTypes?: string[] | undefined;
  /** The verifier's own names. A credential with an `aud` that holds none of them is refused. */
  audiences?: string[] | undefined;
}

export interface ClientTypeOptions {
  /** Types that only some clients take. The verdict on one has `onlyAs`, to which each client's terms are held. */
  clientTypes?: string[] | undefined;
}

export interface CredentialTrustOptions extends AuthorityPolicy, RelyingPartyOptions, ClientTypeOptions {
  withheldClaims?: (typeof WITHHELD_CLAIMS_MODES)[number] | undefined;
  status: RevocationStrictness;
  participants?: ParticipantListOptions | undefined;
  revokedCredentials?: OperatorListOptions | undefined;
  defaultDomain?: string | undefined;
  /** Members of a power that the operator's apps enforce. A power with any other unknown member grants nothing. */
  powerExtensions?: string[] | undefined;
  /** `gate.organization`. It decides no verdict, and is passed on with each. */
  operator?: string | undefined;
  gzipStatusListIssuers: string[];
  statusCacheSeconds: number;
}

export interface CredentialVerifierDeps {
  signers: SignerTrust;
  outbound: Outbound;
  now: Clock;
  telemetry: Telemetry;
  /** Shared between replicas. Without it, only this verifier's own fetches are remembered. */
  history?: DocumentHistory;
  /** A name for the trust settings. With one, a verdict comes with its `basis`. */
  trustFingerprint?: string;
  /** For judging a past act: whether a status list that can no longer be had counts as having held no mark. */
  shouldSkipStatusList?: (list: { url: string; format: string }) => boolean;
}
