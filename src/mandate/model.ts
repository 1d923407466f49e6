/**
 * A permission in a mandate: the actions that the mandatee may perform on a function, within some domains.
 *
 * @example
 * ```ts
 * const power: Power = {
 *   id: 'p1',
 *   type: 'Domain',
 *   domain: ['DOME'],
 *   function: 'ProductOffering',
 *   action: ['Create', 'Update'],
 * };
 * ```
 */
export interface Power {
  id: string;
  /** The power's type: `Domain`, `Organization`, or a custom type defined by a relying party. */
  type: string;
  domain: string[];
  function: string;
  action: string[];
  /**
   * The power's non-standard fields that are listed in `trust.powerExtensions`, with their signed values. Apps must
   * enforce them.
   */
  extensions?: Record<string, unknown>;
}

/**
 * A power that grants nothing, because it has an unknown field that might restrict it.
 *
 * @example
 * ```ts
 * for (const { id, unknownMembers } of mandate.ignoredPowers ?? []) {
 *   console.warn(`Power ${id} is ignored because of ${unknownMembers.join(', ')}`);
 * }
 * ```
 */
export interface IgnoredPower extends Power {
  /** The names of the power's unknown fields, as spelled in the credential. */
  unknownMembers: string[];
}

/**
 * The capacity in which a certificate signed a mandate: as the organisation's eIDAS seal, its legal representative, a
 * trusted attester, or a mandatee who delegates.
 */
export type SignerRole = 'seal' | 'representative' | 'attester' | 'delegator';

export type MandateKind = 'employee' | 'machine';

/** The unversioned credential type names that older LEARCredentials use. */
export const LEGACY_CREDENTIAL_TYPE_NAMES: Record<MandateKind, string> = {
  employee: 'LEARCredentialEmployee',
  machine: 'LEARCredentialMachine',
};

/**
 * The organisation on whose behalf the mandatee acts.
 *
 * @example
 * ```ts
 * const organization: Organization = { id: 'VATES-B00000017', name: 'Example S.L.' };
 * ```
 */
export interface Organization {
  id: string;
  name?: string;
}

/**
 * The person or machine to whom a mandate was granted.
 *
 * @example
 * ```ts
 * const { id, givenName, email }: Mandatee = mandate.mandatee;
 * console.log(`Logged in: ${givenName ?? email ?? id}`);
 * ```
 */
export interface Mandatee {
  /** The mandatee's public key as a did:key. The holder must prove possession of this key. */
  id: string;
  givenName?: string;
  familyName?: string;
  email?: string;
}

/** A third party that the operator trusts to sign mandates on behalf of other organisations. */
export interface Attester {
  organization: string;
  /**
   * Certificate serial numbers of the attester's employees who may sign attestations with their personal certificates.
   */
  serialNumbers: string[];
  /** The power functions that this attester may attest. If the list is absent, every function is allowed. */
  functions?: string[] | undefined;
}

export interface SignerAuthorityPolicy {
  attesters: Attester[];
  representationPolicies: string[];
}

/** A mandator, mandatee, signer or attester, as described by the credential's claims. */
export interface MandateParty {
  /** The party's organisation identifier, without the `did:elsi:` prefix. */
  organization?: string;
  organizationName?: string;
  name?: string;
  serialNumber?: string;
  email?: string;
  /** The party's public key, as a canonical did:key. */
  key?: string;
}

export type PowerSource =
  | { kind: 'law' }
  | { kind: 'attestation'; evidence: string | undefined }
  | { kind: 'delegation'; evidence: string | undefined }
  | { kind: 'unknown'; description: string };

/** A power as claimed in a credential, before the signer's authority to grant it has been checked. */
export interface ClaimedPower {
  power: Power;
  /** The names of the power's unknown fields. A power that has any unknown field grants nothing. */
  unknownMembers?: string[];
  /**
   * Where the power's authority comes from. A power without a `powerSource` claim gets the source `law`, so the list is
   * never empty.
   */
  sources: PowerSource[];
}

/** The claims of a mandate that are needed to check the signer's authority. */
export interface MandateAuthorityClaims {
  mandator: MandateParty & { organization: string };
  attester?: MandateParty;
  powers: ClaimedPower[];
}

/** The identity of the subject of a trusted X.509 certificate. */
export interface CertificateSubject {
  organizationIdentifier?: string;
  organizationName?: string;
  commonName?: string;
  givenName?: string;
  surname?: string;
  country?: string;
  serialNumber?: string;
  person: boolean;
  /**
   * The certificate attribute that caused the subject to be classified as a natural person, if the classification is
   * not obvious.
   */
  personMark?: string;
  website: boolean;
  /** The key's special purpose, such as time-stamping, if the key is not meant for signing on behalf of the subject. */
  purpose?: string;
  policies: string[];
}
