import { CREDENTIAL_FORMATS, type CredentialFormat } from '../credential/formats/index.js';

export const WALLET_PROFILE_NAMES = ['oid4vp', 'haip', 'draft', 'dome'] as const;
export type WalletProfileName = (typeof WALLET_PROFILE_NAMES)[number];

export { CREDENTIAL_FORMATS };

export const DEFAULT_WALLET_LINK_PREFIX = 'openid4vp://';

export type ClientIdPrefix = 'decentralized_identifier' | 'x509_hash' | 'x509_san_dns';

/** OpenID4VP §5.8: the audience of a request to a wallet that is known by static discovery alone. */
export const SELF_ISSUED_AUDIENCE = 'https://self-issued.me/v2';

/** All that differs between families of wallets. No other file asks for a profile's name. */
export interface WalletProfile {
  name: WalletProfileName;
  /** `did` is the drafts' bare DID; `dome` is the same with a `kid` that has no fragment. */
  clientId: ClientIdPrefix | 'did' | 'dome';
  query: 'dcql' | 'presentation_definition';
  formats: CredentialFormat[];
  encrypted: boolean;
  /** The link invites the wallet to fetch the request by POST. */
  fetchesRequestByPost: boolean;
  /** Whether the wallet sends the browser to the `redirect_uri` in our reply. */
  followsRedirect: boolean;
  /** That redirect voids the answer if it arrives in another browser. */
  requiresSameBrowser: boolean;
  digitalCredentials: boolean;
  /** The request carries the registration certificate, and keeps to what that covers. */
  registers: boolean;
  /** Claims that the request carries beyond the standard's. */
  extraClaims(clientId: string): object;
  /** `vp_token` may come wrapped in base64, and need not be keyed by query. */
  lenientVpToken: boolean;
  /** An audience that is accepted beside our client id. */
  extraAudience?: string;
  /** A presentation's `iss` must not name a key other than the one that signed it. */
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
 * The one profile on offer whose link has the operator's prefix. The others keep the usual one, which is how their
 * wallets are still reached.
 */
export const findProfileForLinkPrefix = (offered: WalletProfileName[]): WalletProfileName | undefined =>
  (['haip', 'oid4vp'] as const).find((name) => offered.includes(name)) ?? offered[0];

// DOME's wallets tell the user "revoked" for a 403, and "not authorised" for a 401.
function getDomeRefusalStatus(reason: string): number {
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
    registers: true,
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
    registers: false,
  };
  return {
    oid4vp,
    // HAIP 1.0 §5.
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
      // The production wallet reads only the scope and the 2026 wallet only the query; each ignores the other.
      extraClaims: (clientId) => ({
        iss: clientId,
        client_id_scheme: 'did:key',
        scope: 'dome.credentials.presentation.LEARCredentialEmployee',
      }),
      lenientVpToken: true,
      extraAudience: SELF_ISSUED_AUDIENCE,
      // The 2026 wallet copies the credential's subject id into `iss`, and that id may be unrelated to `cnf`.
      checksIssuer: false,
      refusalStatus: getDomeRefusalStatus,
    },
  };
}
