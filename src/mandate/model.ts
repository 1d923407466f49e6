export interface Power {
  id: string;
  /** `Domain`, `Organization`, or a type that a relying party defined. */
  type: string;
  domain: string[];
  function: string;
  action: string[];
  /** Its members that `trust.powerExtensions` names, under those names and with the signed values. Apps enforce them. */
  extensions?: Record<string, unknown>;
}

/** A power that grants nothing, because a member that is not understood could limit it. */
export interface IgnoredPower extends Power {
  /** The members' names, as written. */
  unknownMembers: string[];
}

export type SignerStanding = 'seal' | 'representative' | 'attester' | 'delegator';

export type MandateKind = 'employee' | 'machine';

/** The type names that credentials had before they were versioned. */
export const LEGACY_TYPE_NAMES: Record<MandateKind, string> = {
  employee: 'LEARCredentialEmployee',
  machine: 'LEARCredentialMachine',
};

export interface Organization {
  id: string;
  name?: string;
}

export interface Mandatee {
  /** The did:key of the key that the holder has to prove. */
  id: string;
  givenName?: string;
  familyName?: string;
  email?: string;
}

/** A third party whose word the operator takes for who represents an organisation. */
export interface Attester {
  organization: string;
  /** Staff who may attest with their own certificates. */
  serialNumbers: string[];
  /** The only functions that it may attest. Without the list, any. */
  functions?: string[] | undefined;
}

export interface AuthorityPolicy {
  attesters: Attester[];
  representationPolicies: string[];
}

/** A mandator, mandatee, signer or attester, as the credential describes them. */
export interface Party {
  /** Without `did:elsi:`. */
  organization?: string;
  organizationName?: string;
  name?: string;
  serialNumber?: string;
  email?: string;
  /** A canonical did:key. */
  key?: string;
}

export type PowerSource =
  | { kind: 'law' }
  | { kind: 'attestation'; evidence: string | undefined }
  | { kind: 'delegation'; evidence: string | undefined }
  | { kind: 'unknown'; description: string };

/** A power as it is claimed, before anyone has looked at where it comes from. */
export interface ClaimedPower {
  power: Power;
  /** The names of its members that are not understood. With any, it grants nothing. */
  unknownMembers?: string[];
  /** Never empty: a power that names no source rests on the law. */
  sources: PowerSource[];
}

/** The part of a mandate that the authority rules read. */
export interface Mandate {
  mandator: Party & { organization: string };
  attester?: Party;
  powers: ClaimedPower[];
}

/** Whom a trusted certificate names. */
export interface CertificateSubject {
  organizationIdentifier?: string;
  organizationName?: string;
  commonName?: string;
  givenName?: string;
  surname?: string;
  country?: string;
  serialNumber?: string;
  person: boolean;
  /** Why it counts as a person's, where that is not evident. */
  personMark?: string;
  website: boolean;
  /** What the key is kept for, such as time-stamping, if it is not to sign in its bearer's name. */
  purpose?: string;
  policies: string[];
}
