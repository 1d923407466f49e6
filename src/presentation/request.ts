import { epochSeconds } from '../common/clock.js';
import type { JsonObject } from '../common/json.js';
import { withQuery } from '../http/respond.js';
import { signJws } from '../jws/compact.js';
import {
  RESPONSE_ENC_ALGORITHMS,
  deriveResponseEncryptionKey,
  type ResponseEncryptionKey,
} from './response-encryption.js';
import { DRAFT_VP_FORMATS, buildPresentationDefinition } from './presentation-exchange.js';
import type { GatewayDidSigningKey, VerifierIdentity } from './verifier-identity.js';
import { SELF_ISSUED_AUDIENCE, DEFAULT_WALLET_LINK_PREFIX, type WalletProfile } from './wallet-profiles.js';
import {
  buildDcqlQuery,
  buildVpFormatsSupported,
  getCredentialTypesToRequest,
  type CredentialQueryOptions,
} from './dcql.js';

export const REQUEST_OBJECT_MEDIA_TYPE = 'application/oauth-authz-req+jwt';

/** Everything needed to build one OpenID4VP request and to verify the wallet's response. */
export interface PresentationRequestContext {
  profile: WalletProfile;
  identity: VerifierIdentity;
  /** The gateway's signing key, from which the response encryption key is derived. */
  signer: GatewayDidSigningKey;
  nonce: string;
  /**
   * The request's `transaction_data` (OpenID4VP §5.1). An SD-JWT presentation must sign exactly these entries, or none
   * if the array is empty.
   */
  transactionData?: string[] | undefined;
  /** The credential types that the client accepts. An empty array means every LEARCredential type. */
  credentialTypes: string[];
  query: CredentialQueryOptions;
  linkPrefix: string;
  /** When the request expires, in milliseconds since the epoch. */
  expiresAt: number;
  /**
   * How request and response are exchanged: over HTTP, or through the browser's Digital Credentials API on a page at
   * `origin`.
   */
  channel: { state: string; requestUri: string; responseUri: string } | { origin: string };
}

/**
 * The wallet's issuer identifier and nonce, which it may send when fetching the request object by POST (OpenID4VP
 * §5.10).
 */
export interface WalletRequestUriPostParameters {
  issuer?: string;
  nonce?: string;
}

export function getResponseKeyIfEncrypted({
  profile,
  channel,
  signer,
  nonce,
}: PresentationRequestContext): ResponseEncryptionKey | undefined {
  return profile.encrypted || 'origin' in channel ? deriveResponseEncryptionKey(signer.privateKey, nonce) : undefined;
}

function buildRequestUriParameters({ identity, channel }: PresentationRequestContext): {
  client_id: string;
  request_uri: string;
} {
  if ('origin' in channel) throw new Error('A Digital Credentials request has no link');
  return { client_id: identity.clientId, request_uri: channel.requestUri };
}

/**
 * Builds the link that opens a wallet, also used in the QR code. The link stays short because it passes the request by
 * `request_uri`.
 */
export function buildWalletLink(request: PresentationRequestContext, prefix = request.linkPrefix): string {
  const method = request.profile.fetchesRequestByPost ? 'post' : undefined;
  return withQuery(prefix, { ...buildRequestUriParameters(request), request_uri_method: method });
}

/**
 * Builds the URL of a web wallet. It carries the request both as one complete link and as separate parameters, because
 * web wallets differ in which they read.
 */
export const buildWebWalletLink = (request: PresentationRequestContext, address: string): string =>
  withQuery(address, {
    authorization_request: buildWalletLink(request, DEFAULT_WALLET_LINK_PREFIX),
    ...buildRequestUriParameters(request),
  });

function buildCredentialQueryAndMetadata(
  { profile, credentialTypes, query }: PresentationRequestContext,
  key: ResponseEncryptionKey | undefined,
): JsonObject {
  if (profile.query === 'presentation_definition') {
    return {
      presentation_definition: buildPresentationDefinition(
        getCredentialTypesToRequest('jwt_vc_json', credentialTypes, query),
      ),
      client_metadata: { vp_formats: DRAFT_VP_FORMATS },
    };
  }
  const registration = profile.sendsRegistrationCertificate ? query.registration : undefined;
  return {
    dcql_query: buildDcqlQuery(profile.formats, credentialTypes, { ...query, registration }),
    ...(registration && { verifier_info: [{ format: 'registration_cert', data: registration.jwt }] }),
    client_metadata: {
      vp_formats_supported: buildVpFormatsSupported(profile.formats),
      ...(key && { jwks: { keys: [key.publicJwk] }, encrypted_response_enc_values_supported: RESPONSE_ENC_ALGORITHMS }),
    },
  };
}

/**
 * Signs the OpenID4VP request object. It is signed again for each fetch, because it must echo the `wallet_nonce` of
 * that fetch.
 */
export function signRequestObject(
  request: PresentationRequestContext,
  now: number,
  wallet: WalletRequestUriPostParameters = {},
): string {
  const { profile, identity, channel } = request;
  const key = getResponseKeyIfEncrypted(request);
  const delivery =
    'origin' in channel
      ? { response_mode: 'dc_api.jwt', expected_origins: [channel.origin] }
      : {
          response_mode: key ? 'direct_post.jwt' : 'direct_post',
          response_uri: channel.responseUri,
          state: channel.state,
        };
  const claims = {
    // Only profiles that fetch by POST let the wallet set `aud`. The `dome` profile signs with the same `kid` as the
    // gateway's tokens, so an unauthenticated caller must not choose the audience there.
    aud: (profile.fetchesRequestByPost ? wallet.issuer : undefined) ?? SELF_ISSUED_AUDIENCE,
    client_id: identity.clientId,
    response_type: 'vp_token',
    ...delivery,
    nonce: request.nonce,
    wallet_nonce: wallet.nonce,
    ...buildCredentialQueryAndMetadata(request, key),
    transaction_data: request.transactionData?.length ? request.transactionData : undefined,
    ...profile.extraClaims(identity.clientId),
    iat: epochSeconds(now),
    exp: Math.ceil(request.expiresAt / 1000),
  };
  return signJws({ typ: 'oauth-authz-req+jwt', ...identity.header }, claims, identity.privateKey);
}
