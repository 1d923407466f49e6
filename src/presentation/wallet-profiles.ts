import type { KeyObject } from 'node:crypto';
import { CREDENTIAL_FORMATS, type CredentialFormat } from '../credential/formats/index.js';
import type { RegistrationCertificate } from './registration-certificate.js';

export const WALLET_PROFILE_NAMES = ['oid4vp', 'haip', 'draft', 'dome'] as const;
export type WalletProfileName = (typeof WALLET_PROFILE_NAMES)[number];

export { CREDENTIAL_FORMATS };

export const DEFAULT_WALLET_LINK_PREFIX = 'openid4vp://';

export type ClientIdPrefix = 'decentralized_identifier' | 'x509_hash' | 'x509_san_dns';

/**
 * OpenID4VP §5.8: the `aud` of a request object when the verifier has no metadata from the wallet (static discovery).
 */
export const SELF_ISSUED_AUDIENCE = 'https://self-issued.me/v2';

/**
 * The protocol differences between families of wallets. Other code reads these fields, and never branches on a
 * profile's name.
 */
export interface WalletProfile {
  name: WalletProfileName;
  /**
   * The form of the gateway's `client_id`. `did` is the bare DID of older OpenID4VP drafts; `dome` is also a bare DID,
   * but with no fragment in `kid`.
   */
  clientId: ClientIdPrefix | 'did' | 'dome';
  query: 'dcql' | 'presentation_definition';
  formats: CredentialFormat[];
  encrypted: boolean;
  /**
   * True if the wallet link has `request_uri_method=post`, which asks the wallet to fetch the request object by POST.
   */
  fetchesRequestByPost: boolean;
  /** True if the wallet opens the `redirect_uri` that the gateway returns after receiving the presentation. */
  followsRedirect: boolean;
  /**
   * True if the login must fail when the wallet's redirect arrives in a different browser than the browser that started
   * the login.
   */
  requiresSameBrowser: boolean;
  digitalCredentials: boolean;
  /**
   * True if the request includes the relying party's registration certificate, and asks only for the claims that the
   * certificate covers.
   */
  sendsRegistrationCertificate: boolean;
  /** Returns non-standard claims to add to the request object. */
  extraClaims(clientId: string): object;
  /** True if `vp_token` may be wrapped in base64, and need not be an object keyed by DCQL query id. */
  lenientVpToken: boolean;
  /** An `aud` value that is accepted in presentations in addition to the gateway's `client_id`. */
  extraAudience?: string;
  /** True if a presentation is rejected when its `iss` is the DID of a key other than the key that signed it. */
  checksIssuer: boolean;
  refusalStatus(reason: string): number;
}

export interface WalletProfileOptions {
  formats: CredentialFormat[];
  clientIdPrefix: ClientIdPrefix;
  encryptResponse: boolean;
  requestUriMethod: 'get' | 'post';
  digitalCredentials: boolean;
}

/**
 * Picks the one enabled profile whose wallet link uses the operator's custom link prefix. The other profiles keep
 * `openid4vp://`, so that their wallets still open.
 */
export const pickProfileToGetCustomLinkPrefix = (offered: WalletProfileName[]): WalletProfileName | undefined =>
  (['haip', 'oid4vp'] as const).find((name) => offered.includes(name)) ?? offered[0];

// DOME's wallets choose their error message by HTTP status: "revoked" for 403, and "not authorised" for 401.
function getDomeRefusalHttpStatus(reason: string): number {
  if (reason === 'credential_revoked' || reason === 'credential_suspended') return 403;
  return reason === 'malformed' || reason === 'too_large' ? 400 : 401;
}

export function buildWalletProfiles(options: WalletProfileOptions): Record<WalletProfileName, WalletProfile> {
  const oid4vp: WalletProfile = {
    name: 'oid4vp',
    clientId: options.clientIdPrefix,
    query: 'dcql',
    formats: options.formats,
    encrypted: options.encryptResponse,
    fetchesRequestByPost: options.requestUriMethod === 'post',
    followsRedirect: true,
    requiresSameBrowser: false,
    sendsRegistrationCertificate: true,
    digitalCredentials: options.digitalCredentials,
    extraClaims: () => ({}),
    lenientVpToken: false,
    checksIssuer: true,
    refusalStatus: () => 400,
  };
  const legacyBase = {
    ...oid4vp,
    encrypted: false,
    fetchesRequestByPost: false,
    digitalCredentials: false,
    sendsRegistrationCertificate: false,
  };
  return {
    oid4vp,
    // These settings are required by the High Assurance Interoperability Profile (HAIP) 1.0 §5.
    haip: {
      ...oid4vp,
      name: 'haip',
      clientId: 'x509_hash',
      formats: ['dc+sd-jwt'],
      encrypted: true,
      requiresSameBrowser: true,
    },
    draft: {
      ...legacyBase,
      name: 'draft',
      clientId: 'did',
      query: 'presentation_definition',
      formats: ['jwt_vc_json'],
      extraClaims: () => ({ client_id_scheme: 'did' }),
    },
    dome: {
      ...legacyBase,
      name: 'dome',
      clientId: 'dome',
      formats: [...CREDENTIAL_FORMATS],
      followsRedirect: false,
      // The request has both a `scope` and a DCQL query: DOME's production wallet reads only the scope, and its 2026
      // wallet only the query.
      extraClaims: (clientId) => ({
        iss: clientId,
        client_id_scheme: 'did:key',
        scope: 'dome.credentials.presentation.LEARCredentialEmployee',
      }),
      lenientVpToken: true,
      extraAudience: SELF_ISSUED_AUDIENCE,
      // DOME's 2026 wallet copies the credential's subject id into the presentation's `iss`, and that id may be
      // unrelated to the key in `cnf`.
      checksIssuer: false,
      refusalStatus: getDomeRefusalHttpStatus,
    },
  };
}

/**
 * One client's overrides for how its users present credentials. An absent member falls back to the gateway's `wallet`
 * settings.
 */
export interface ClientWalletOptions {
  profiles?: WalletProfileName[];
  crossDevice: boolean;
  formats?: CredentialFormat[];
  linkPrefix?: string;
  certificate?: { der: Buffer }[];
  certificateKey?: { alg: string; privateKey: KeyObject };
  registrationCertificate?: RegistrationCertificate;
}
