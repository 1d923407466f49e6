import type { KeyObject } from 'node:crypto';
import type { JsonObject } from '../common/json.js';
import type { Reason } from '../common/refusal.js';
import type { SignerEvidenceCollector, TrustLevel } from '../eidas/signer.js';
import type { IgnoredPower, MandateKind, Mandatee, Organization, Power, SignerStanding } from '../mandate/model.js';
import type { Dependencies } from './dependencies/model.js';
import type { CredentialFormat } from './formats/index.js';
import type { StoredCredentialTypes } from './stored-types.js';

export interface Check {
  name: string;
  result: 'passed' | 'failed' | 'skipped' | 'warning';
  detail: string;
}

export type { CredentialFormat };

/** A mandate that passed every check. It is plain JSON, and is what `verify --json` prints. */
export interface VerifiedMandate {
  /** The credential's `id` or `jti`; without either, a digest of what its issuer signed. */
  credentialId: string;
  format: CredentialFormat;
  kind: MandateKind;
  /** The credential's `type` values, or its `vct`. */
  types: string[];
  /** Set where it is no LEARCredential by its types: it then counts only at clients that name one of these. */
  onlyAs?: string[];
  organization: Organization;
  /** Whether the organisation is listed. Absent where no list is configured, or where it could not be read. */
  participant?: boolean;
  /** Who the credential says granted the powers. */
  mandator: { name?: string };
  mandatee: Mandatee;
  /** The mandatee's `sub` under `subject: member`: the same for any key, and another in each organisation. */
  member?: string;
  /** Set where `mandatee.email` is only whom to write to about a machine. */
  emailIsContact?: true;
  signer: {
    standing: SignerStanding;
    organization?: string;
    name?: string;
    fingerprint: string;
    level: TrustLevel;
    /** A name for each certificate, from the signer to the anchor. */
    path: string[];
  };
  powers: Power[];
  /** Its other powers, if there are any. They grant nothing. */
  ignoredPowers?: IgnoredPower[];
  /** The mandates that delegated powers come from. */
  parents: VerifiedMandate[];
  /** RFC 3339. */
  expiresAt: string;
}

export interface Accepted {
  valid: true;
  checks: Check[];
  mandate: VerifiedMandate;
  /** The key that a presentation must be signed with. */
  holderKey: KeyObject;
  /** The credential as its issuer wrote it, disclosures applied, without its parents' JWTs and its ignored powers. */
  document: JsonObject;
  /** The organisation that runs the gateway, whose `Organization` powers count at its clients. */
  operator?: string;
  /** Set where a participant list is configured and could not be read. */
  participantsUnavailable?: true;
  /** What the verdict rests on. Only the gateway's own verifier gives it, for its sessions. */
  basis?: Dependencies;
  /** What a session keeps of its types. It comes with `basis`. */
  typing?: StoredCredentialTypes;
}

export interface Refused {
  valid: false;
  reason: Reason;
  message: string;
  fix?: string;
  /** The check could not be made, so a later try may pass. */
  transient: boolean;
  checks: Check[];
  /** For the audit record: what was read before the refusal. Only `signer` and `member` are verified, where present. */
  claimed?: { credentialId?: string; organization?: string; subject?: string; signer?: string; member?: string };
}

export type Verdict = Accepted | Refused;

/** A status list as it was fetched. */
export interface StatusListEvidence {
  url: string;
  /** One address can serve a list in several. Nobody signs a plain one. */
  format: 'bitstring' | 'token' | 'plain';
  body: Buffer;
  validFrom: number | undefined;
}

/** Told of everything outside the credential that its verdict rests on, whether that was fetched or cached. */
export interface EvidenceCollector extends SignerEvidenceCollector {
  statusList(list: StatusListEvidence): void;
  /** The verifier's name that a credential's own `aud` holds. */
  audience?(name: string): void;
}

export interface CredentialVerifier {
  /**
   * Judges a compact JWS, or an SD-JWT up to its last `~`. It does not check that anyone holds the mandatee's key.
   * Bad input gives a refusal, never an exception.
   */
  verify(credential: string, options?: { at?: Date; witness?: EvidenceCollector }): Promise<Verdict>;
}
