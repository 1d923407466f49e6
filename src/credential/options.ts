import type { Clock } from '../common/clock.js';
import type { RevocationStrictness } from '../common/refusal.js';
import type { SignerTrust } from '../eidas/signer.js';
import type { DocumentRollbackDetector } from '../http/document-history.js';
import type { FileOrUrl, OutboundFetch } from '../http/outbound.js';
import type { SignerAuthorityPolicy } from '../mandate/model.js';
import type { Telemetry } from '../telemetry/telemetry.js';

/** An operator-maintained id list: ids written in the configuration, and files or URLs that contain more ids. */
export interface OperatorIdListOptions {
  ids: string[];
  sources: FileOrUrl[];
}

export interface ParticipantListOptions extends OperatorIdListOptions {
  /** The base URL of an EBSI-style trusted issuers registry. An organisation is looked up by appending `/{did}`. */
  registry?: string | undefined;
}

export const WITHHELD_CLAIMS_MODES = ['standard', 'allow', 'refuse', 'refuse-all'] as const;

/** Settings that describe the relying party for which credentials are verified. */
export interface AudienceAndExtraTypeOptions {
  /** Additional credential types to accept as a LEARCredential, like the `wallet.extraTypes` setting. */
  extraTypes?: string[] | undefined;
  /**
   * The identifiers of this verifier. A credential that has an `aud` claim is rejected unless the claim contains one of
   * them.
   */
  audiences?: string[] | undefined;
}

export interface ClientCredentialTypeOptions {
  /**
   * Credential types that only some clients accept. A mandate of such a type gets `onlyAs`, which is then checked
   * against each client's requirements.
   */
  clientTypes?: string[] | undefined;
}

export interface CredentialTrustOptions
  extends SignerAuthorityPolicy, AudienceAndExtraTypeOptions, ClientCredentialTypeOptions {
  withheldClaims?: (typeof WITHHELD_CLAIMS_MODES)[number] | undefined;
  status: RevocationStrictness;
  participants?: ParticipantListOptions | undefined;
  revokedCredentials?: OperatorIdListOptions | undefined;
  defaultDomain?: string | undefined;
  /**
   * Names of non-standard power fields, such as `maxAmount`, that the operator's apps enforce. A power with any other
   * unknown field grants nothing.
   */
  powerExtensions?: string[] | undefined;
  /**
   * The organisation that runs the gateway (`gate.organization`). It does not affect verification, and is only copied
   * into each verdict.
   */
  operator?: string | undefined;
  gzipStatusListIssuers: string[];
  statusCacheSeconds: number;
}

export interface CredentialVerifierDeps {
  signers: SignerTrust;
  outbound: OutboundFetch;
  now: Clock;
  telemetry: Telemetry;
  /**
   * The newest known version of each fetched document, shared between replicas. Without it, the verifier remembers only
   * its own fetches.
   */
  history?: DocumentRollbackDetector;
  /**
   * A hash of the trust settings. If it is set, verdicts include `basis`, the dependencies that sessions are
   * revalidated against.
   */
  trustFingerprint?: string;
  /**
   * Used when checking a receipt: returns true if a status list that the receipt omitted should be treated as not
   * revoking the credential.
   */
  shouldSkipStatusList?: (list: { url: string; format: string }) => boolean;
}
