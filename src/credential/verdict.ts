import type { KeyObject } from 'node:crypto';
import type { JsonObject } from '../common/json.js';
import type { Reason } from '../common/refusal.js';
import type { SignerEvidenceCollector, TrustLevel } from '../eidas/signer.js';
import type { IgnoredPower, MandateKind, Mandatee, Organization, Power, SignerRole } from '../mandate/model.js';
import type { CredentialStatusDependencies } from './dependencies/model.js';
import type { CredentialFormat } from './formats/index.js';
import type { StoredCredentialTypes } from './stored-types.js';

/**
 * The result of one verification step, such as `signature` or `status`.
 *
 * @example
 * ```ts
 * for (const { name, result, detail } of verdict.checks) console.log(`${name}: ${result}. ${detail}`);
 * ```
 */
export interface Check {
  name: string;
  result: 'passed' | 'failed' | 'skipped' | 'warning';
  detail: string;
}

export type { CredentialFormat };

/**
 * A mandate that passed every check. It is plain JSON, and is what `lear-gateway verify --json` prints.
 *
 * @example
 * ```ts
 * const { organization, mandatee, powers }: VerifiedMandate = accepted.mandate;
 * console.log(`${mandatee.id} acts for ${organization.id} with ${powers.length} powers`);
 * ```
 */
export interface VerifiedMandate {
  /**
   * The credential's `id` or `jti` claim. If it has neither, this is a SHA-256 digest of its signed header and payload.
   */
  credentialId: string;
  format: CredentialFormat;
  kind: MandateKind;
  /** The credential's `type` values, or its `vct`. */
  types: string[];
  /**
   * Present if the credential has no LEARCredential type. Only clients whose `credentialTypes` include one of these
   * types accept it.
   */
  onlyAs?: string[];
  organization: Organization;
  /**
   * True if the organisation is on the participant list. Absent if no list is configured, or if the list could not be
   * read.
   */
  participant?: boolean;
  /** The person who granted the powers, according to the credential. */
  mandator: { name?: string };
  mandatee: Mandatee;
  /**
   * The mandatee's `sub` under the setting `subject: member`. It stays the same when their key changes, and differs
   * between organisations.
   */
  member?: string;
  /** True if `mandatee.email` is only the contact address for a machine, and does not identify the mandatee. */
  emailIsContact?: true;
  signer: {
    standing: SignerRole;
    organization?: string;
    name?: string;
    fingerprint: string;
    level: TrustLevel;
    /** Display names of the certificates in the chain, from the signing certificate to the trust anchor. */
    path: string[];
  };
  powers: Power[];
  /** Powers that grant nothing because they have unknown fields. Absent if there are none. */
  ignoredPowers?: IgnoredPower[];
  /** The parent mandates from which this mandate's powers were delegated. */
  parents: VerifiedMandate[];
  /** The earliest expiry of the credential, its certificates and its parent credentials, as an RFC 3339 timestamp. */
  expiresAt: string;
}

/**
 * The verdict for a valid credential.
 *
 * @example
 * ```ts
 * const verdict = await verifier.verify(credential);
 * if (verdict.valid) console.log(verdict.mandate.organization.id, verdict.mandate.expiresAt);
 * ```
 */
export interface Accepted {
  valid: true;
  checks: Check[];
  mandate: VerifiedMandate;
  /** The holder's public key. A presentation of this credential must be signed with the matching private key. */
  holderKey: KeyObject;
  /**
   * The credential's claims as issued, with SD-JWT disclosures applied, and with embedded parent JWTs and ignored
   * powers removed.
   */
  document: JsonObject;
  /**
   * The organisation that runs the gateway. Powers of type `Organization` for that organisation apply at the gateway's
   * clients.
   */
  operator?: string;
  /** True if a participant list is configured but could not be read. */
  participantsUnavailable?: true;
  /**
   * The certificates and lists against which a session is later revalidated. Only the gateway's internal verifier sets
   * this member.
   */
  basis?: CredentialStatusDependencies;
  /** The credential's type information, for storing in the session record. It is set whenever `basis` is set. */
  typing?: StoredCredentialTypes;
}

/**
 * The verdict for a credential that is invalid or could not be checked.
 *
 * @example
 * ```ts
 * const verdict = await verifier.verify(credential);
 * if (!verdict.valid) console.error(verdict.reason, verdict.message, verdict.fix);
 * ```
 */
export interface Refused {
  valid: false;
  reason: Reason;
  message: string;
  fix?: string;
  /** True if a check could not be completed, for example during an outage, so that a retry may succeed. */
  transient: boolean;
  checks: Check[];
  /**
   * Identifiers read from the credential before it was rejected, for the audit record. Only `signer` and `member` have
   * been verified.
   */
  claimed?: { credentialId?: string; organization?: string; subject?: string; signer?: string; member?: string };
}

/**
 * The result of verifying a credential. Test `valid` to tell acceptance from refusal.
 *
 * @example
 * ```ts
 * const verdict: Verdict = await verifier.verify(credential);
 * console.log(verdict.valid ? verdict.mandate.powers : verdict.reason);
 * ```
 */
export type Verdict = Accepted | Refused;

/** A fetched status list, kept as evidence for a receipt. */
export interface StatusListEvidence {
  url: string;
  /** The list's format, since one URL may serve several formats. A `plain` list is unsigned. */
  format: 'bitstring' | 'token' | 'plain';
  body: Buffer;
  validFrom: number | undefined;
}

/**
 * Receives every external document that a verification used, whether fetched or cached, so that a receipt can include
 * it.
 */
export interface EvidenceCollector extends SignerEvidenceCollector {
  statusList(list: StatusListEvidence): void;
  /** Called with the verifier identifier that matched the credential's `aud` claim. */
  audience?(name: string): void;
}

export interface CredentialVerifier {
  /**
   * Verifies a credential, given as a compact JWS or as an SD-JWT up to its last `~`. It does not check possession of
   * the mandatee's key. An invalid credential yields a `Refused` verdict, not an exception.
   */
  verify(credential: string, options?: { at?: Date; witness?: EvidenceCollector }): Promise<Verdict>;
}
