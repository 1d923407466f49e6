import { computeBoundNonce, encodeTransactionData, type BoundNonceInput } from '../approval/binding.js';
import { isoTime } from '../common/clock.js';
import { memoizeWeak } from '../common/memoize.js';
import { sha256Base64url, secretsEqual } from '../common/secrets.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { buildVerifierIdentity, type VerifierCertificate } from '../presentation/verifier-identity.js';
import {
  pickProfileToGetCustomLinkPrefix,
  WALLET_PROFILE_NAMES,
  DEFAULT_WALLET_LINK_PREFIX,
  buildWalletProfiles,
} from '../presentation/wallet-profiles.js';
import type { WalletProfileName, WalletProfileOptions, WalletProfile } from '../presentation/wallet-profiles.js';
import type { CredentialQueryOptions } from '../presentation/dcql.js';
import { PRESENTATION_FORMAT_HANDLERS } from '../presentation/formats/index.js';
import type { PresentationRequestContext } from '../presentation/request.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { PendingLogin } from './login-store.js';
import { loginProducesReceipt, type LoginRecord } from './record.js';

export type WalletLoginMethod = 'same_device' | 'cross_device' | 'dc_api';

export interface PresentationRequestOptions extends WalletProfileOptions, CredentialQueryOptions {
  certificate?: VerifierCertificate | undefined;
  linkPrefix: string;
}

/**
 * Returns a client's wallet request options, or the gateway's defaults without a client ID. The options contain keys,
 * so they are looked up each time instead of being stored in the login record.
 */
export type GetPresentationRequestOptions = (clientId?: string) => PresentationRequestOptions;

export interface PresentationRequest {
  request: PresentationRequestContext;
  loginMethod: WalletLoginMethod;
  /** The data that is hashed to form the request's nonce. Defined only if the login produces a receipt. */
  nonceInput: BoundNonceInput | undefined;
}

/** A presentation request that is waiting for a wallet's response, and the login that the request belongs to. */
export interface OpenPresentationRequest {
  login: PendingLogin;
  presentationRequest: PresentationRequest;
}

const WALLET_LINK_LOGIN_METHODS = ['same_device', 'cross_device'] as const;
const WALLET_REQUEST_ID_PART_LENGTH = 22;

const getWalletProfilesMemoized = memoizeWeak(buildWalletProfiles);

/**
 * A presentation request's ID consists of the login ID, one digit that encodes the wallet profile and login method, and
 * 132 secret bits that appear only on the login page.
 */
export const PRESENTATION_REQUEST_ID_PATTERN = /^[\w-]{22}[0-7][\w-]{22}$/;

export const getLoginIdFromRequestId = (requestId: string): string => requestId.slice(0, WALLET_REQUEST_ID_PART_LENGTH);

/**
 * Returns an approval's `transaction_data`, for SD-JWT wallets only: OpenID4VP does not define it for jwt_vc_json
 * presentations.
 */
function buildApprovalTransactionData(
  { authorization: { approval }, transactionData }: LoginRecord,
  { formats }: WalletProfile,
): string[] {
  const handlers = formats.map((format) => PRESENTATION_FORMAT_HANDLERS[format]);
  const handler = handlers.find((candidate) => candidate.assertTransactionData !== undefined);
  return approval && transactionData && handler ? encodeTransactionData(approval, handler.queryId) : [];
}

/**
 * Builds a login's OpenID4VP requests, one per wallet profile and login method. Each request is derived by hashing the
 * attempt's random seed, so switching wallets needs no store write, and one request reveals nothing about the others.
 */
export class PresentationRequestFactory {
  readonly profiles: Record<WalletProfileName, WalletProfile>;
  readonly #getOptions: GetPresentationRequestOptions;
  readonly #issuerUrl: IssuerUrl;
  readonly #signingKeys: KeyRing;
  readonly #issuerHostname: string;

  constructor(getOptions: GetPresentationRequestOptions, issuerUrl: IssuerUrl, signingKeys: KeyRing) {
    this.profiles = getWalletProfilesMemoized(getOptions());
    this.#getOptions = getOptions;
    this.#issuerUrl = issuerUrl;
    this.#signingKeys = signingKeys;
    this.#issuerHostname = new URL(issuerUrl.origin).hostname;
  }

  /** Returns the wallet profiles with the given client's overrides applied. */
  getAllProfilesWithClientOverrides(clientId: string): Record<WalletProfileName, WalletProfile> {
    return getWalletProfilesMemoized(this.#getOptions(clientId));
  }

  build(login: PendingLogin, name: WalletProfileName, loginMethod: WalletLoginMethod): PresentationRequest {
    const { attempt, terms: clientPolicy } = login.record;
    const options = this.#getOptions(login.record.authorization.clientId);
    const profile = getWalletProfilesMemoized(options)[name];
    const signer = this.#signingKeys.find(attempt.keyId) ?? this.#signingKeys.getSigningKey();
    const derive = (purpose: string): string => sha256Base64url(`${purpose} ${name} ${loginMethod} ${attempt.seed}`);
    const nonceInput = this.#buildReceiptNonceInput(login.record, derive('salt'));
    const request = {
      profile,
      identity: buildVerifierIdentity(profile.clientId, signer, options.certificate, this.#issuerHostname),
      signer,
      nonce: nonceInput ? computeBoundNonce(nonceInput) : derive('nonce'),
      transactionData: nonceInput && buildApprovalTransactionData(login.record, profile),
      credentialTypes: clientPolicy.requires.credentialTypes,
      query: options,
      linkPrefix:
        name === pickProfileToGetCustomLinkPrefix(login.record.profiles)
          ? options.linkPrefix
          : DEFAULT_WALLET_LINK_PREFIX,
      expiresAt: attempt.expiresAt,
    };
    if (loginMethod === 'dc_api') {
      return { request: { ...request, channel: { origin: this.#issuerUrl.origin } }, loginMethod, nonceInput };
    }

    const digit =
      WALLET_PROFILE_NAMES.indexOf(name) * WALLET_LINK_LOGIN_METHODS.length +
      WALLET_LINK_LOGIN_METHODS.indexOf(loginMethod);
    const id = `${login.id}${digit}${derive('id').slice(0, WALLET_REQUEST_ID_PART_LENGTH)}`;
    const channel = {
      state: id,
      requestUri: this.#issuerUrl.url(`/oid4vp/auth-request/${id}`),
      responseUri: this.#issuerUrl.url(`/oid4vp/auth-response/${id}`),
    };
    // If the wallet does not follow redirects, nothing binds its response to this browser, so the login counts as
    // cross-device.
    return {
      request: { ...request, channel },
      loginMethod: profile.followsRedirect ? loginMethod : 'cross_device',
      nonceInput,
    };
  }

  /**
   * Returns the presentation request with this ID, if it belongs to the login's current attempt and the login allows
   * its profile and method.
   */
  findById(login: PendingLogin, id: string): PresentationRequest | undefined {
    const digit = Number(id[WALLET_REQUEST_ID_PART_LENGTH]);
    const name = WALLET_PROFILE_NAMES[Math.floor(digit / WALLET_LINK_LOGIN_METHODS.length)];
    const loginMethod = WALLET_LINK_LOGIN_METHODS[digit % WALLET_LINK_LOGIN_METHODS.length];
    if (!name || !loginMethod || !login.record.profiles.includes(name)) return undefined;
    const presentationRequest = this.build(login, name, loginMethod);
    const { channel } = presentationRequest.request;
    const offered = presentationRequest.loginMethod === 'same_device' || login.record.crossDevice;
    return offered && 'state' in channel && secretsEqual(id, channel.state) ? presentationRequest : undefined;
  }

  #buildReceiptNonceInput(record: LoginRecord, salt: string): BoundNonceInput | undefined {
    if (!loginProducesReceipt(record)) return undefined;
    const { authorization, appName, attempt } = record;
    return {
      iss: this.#issuerUrl.issuer,
      sealed_by: attempt.keyId,
      client_id: authorization.clientId,
      client_name: appName,
      answer_by: isoTime(attempt.expiresAt),
      salt,
      authorization_details: authorization.approval,
    };
  }
}
