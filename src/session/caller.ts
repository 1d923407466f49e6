import type { Approval } from '../approval/details.js';
import type { JsonObject } from '../common/json.js';
import type { Organization, Power } from '../mandate/model.js';

/** The claims of a session token (RFC 9068). docs/claims.md describes each. */
export interface SessionClaims {
  iss: string;
  sub: string;
  /** The did:key that was proved, where `sub` is not that key. */
  holder?: string;
  aud: string | string[];
  client_id: string;
  iat: number;
  exp: number;
  jti: string;
  sid: string;
  scope: string;
  organization: Organization;
  powers: Power[];
  /** With the scope `permissions`: the powers as strings, such as `Domain:DOME:ProductOffering:Create`. */
  permissions?: string[];
  /** The did:keys of the holders of the mandates that powers were delegated from. */
  delegated_by?: string[];
  /** Present where the operator keeps a list of participants. */
  participant?: boolean;
  login_method: 'same_device' | 'cross_device' | 'dc_api' | 'machine';
  trust_level: 'advanced' | 'qualified' | 'qualified_qscd';
  /** RFC 9449 §6.1: the token is good only with a proof by this key. */
  cnf?: { jkt: string };
  vc?: JsonObject;
  /** RFC 9396 §9.1: what the user approved. Only the token from the approval's own code has it. */
  authorization_details?: Approval[];
}

/** Someone with a verified token, a live session and a mandate that still holds. */
export interface Caller {
  claims: SessionClaims;
  credentialId: string;
  /** The SHA-256 fingerprint of the certificate that signed the credential. */
  signer: string;
  /** As of the last re-check, so it may be newer than the claim. */
  participant: boolean | undefined;
  /** Set where that is unknown only because the list of participants cannot be read. */
  participantsUnavailable?: boolean;
}

/** The token admits nobody. `reason` is `token_invalid`, `token_expired`, `session_ended` or a mandate's reason. */
export class TokenRejected extends Error {
  override readonly name = 'TokenRejected';
  readonly reason: string;
  /** Known where the token's signature held. */
  readonly claims: SessionClaims | undefined;

  constructor(reason: string, message: string, claims?: SessionClaims) {
    super(message);
    this.reason = reason;
    this.claims = claims;
  }
}

/** This replica's own settings refuse the mandate, and another live replica has other settings. */
export class RejectedByThisReplica extends TokenRejected {}

/** Whether the mandate still holds cannot be told, and its grace is over. The session is intact, so this is a 503. */
export class MandateStatusUnavailable extends Error {
  override readonly name = 'MandateUnchecked';

  constructor(
    readonly reason: string,
    message: string,
    readonly claims?: SessionClaims,
  ) {
    super(message);
  }
}

export interface AccessTokenAuthenticator {
  /**
   * Answers at once from cache where it can, and gives the same object for as long as the cache holds. Throws or
   * rejects with `TokenRejected` or `MandateUnchecked`; any other error means that the store did not answer.
   */
  authenticate(accessToken: string): Caller | Promise<Caller>;
}
