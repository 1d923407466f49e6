import type { Approval } from '../approval/details.js';
import { GatewayError } from '../common/errors.js';
import type { JsonObject } from '../common/json.js';
import type { Organization, Power } from '../mandate/model.js';

/**
 * The claims of an access token that the gateway issues (RFC 9068). docs/claims.md describes every claim.
 *
 * @example
 * ```ts
 * import type { SessionClaims } from 'lear-gateway';
 *
 * const describeCaller = (claims: SessionClaims): string => `${claims.sub} acts for ${claims.organization.id}`;
 * ```
 */
export interface SessionClaims {
  iss: string;
  sub: string;
  /** The did:key that the wallet proved possession of. Present only if `sub` is a different identifier. */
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
  /** The powers as strings, such as `Domain:DOME:ProductOffering:Create`. Requires the `permissions` scope. */
  permissions?: string[];
  /** For a delegated mandate, the did:keys of the people who delegated its powers. */
  delegated_by?: string[];
  /** Whether the organisation is a listed participant. Present only if a participant list is configured. */
  participant?: boolean;
  login_method: 'same_device' | 'cross_device' | 'dc_api' | 'machine';
  trust_level: 'advanced' | 'qualified' | 'qualified_qscd';
  /** The thumbprint of the DPoP key that the token is bound to (RFC 9449 §6.1). */
  cnf?: { jkt: string };
  vc?: JsonObject;
  /** What the user approved (RFC 9396 §9.1). Present only in the token issued for the approval's authorization code. */
  authorization_details?: Approval[];
}

/** What the latest successful revalidation found about a session's mandate. */
export interface RevalidatedMandateInfo {
  credentialId: string;
  /** The SHA-256 fingerprint of the certificate that signed the credential. */
  signer: string;
  /** Whether the organisation was a listed participant at the last revalidation, which may be newer than the token. */
  participant: boolean | undefined;
  /** True if `participant` is undefined only because the participant list could not be fetched. */
  participantsUnavailable?: boolean;
}

/** The sender of a request who has a verified token or cookie, a live session and a mandate that is still valid. */
export interface AuthenticatedCaller extends RevalidatedMandateInfo {
  claims: SessionClaims;
}

/** Looks up, by session id, whether a session is live and its mandate is still valid. */
export interface SessionStatusReader {
  /** Returns the session's mandate state if a valid state is cached, without any I/O. */
  peek(sid: string): RevalidatedMandateInfo | undefined;
  /** Revalidates the session if necessary. Rejects with `TokenRejected` or `MandateStatusUnavailable`. */
  get(sid: string): Promise<RevalidatedMandateInfo>;
}

/**
 * A token or session was rejected. `reason` is `token_invalid`, `token_expired`, `session_ended`, or the reason why the
 * mandate is no longer valid, such as `credential_revoked`.
 */
export class TokenRejected extends GatewayError {
  override readonly name = 'TokenRejected';
  /** The rejected token's claims, if its signature was valid. */
  readonly claims: SessionClaims | undefined;

  constructor(reason: string, message: string, claims?: SessionClaims) {
    super(message, { reason, status: 401 });
    this.claims = claims;
  }
}

/** This replica's trust settings reject the mandate, but another running replica has other settings and may accept it. */
export class RejectedByThisReplica extends TokenRejected {}

/** The mandate's status could not be fetched and the grace period is over. The session stays, and the request gets 503. */
export class MandateStatusUnavailable extends GatewayError {
  override readonly name = 'MandateStatusUnavailable';
  readonly claims: SessionClaims | undefined;

  constructor(reason: string, message: string, claims?: SessionClaims) {
    super(message, { reason, transient: true });
    this.claims = claims;
  }
}

export interface AccessTokenAuthenticator {
  /**
   * Authenticates an access token, synchronously if the token and its session are cached. Throws or rejects with
   * `TokenRejected` or `MandateStatusUnavailable`. Any other error means that the store is unavailable.
   */
  authenticate(accessToken: string): AuthenticatedCaller | Promise<AuthenticatedCaller>;
}
