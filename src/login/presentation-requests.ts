import { computeBoundNonce, encodeTransactionData, type NonceInput } from '../approval/binding.js';
import { isoTime } from '../common/clock.js';
import { memoizeWeak } from '../common/memoize.js';
import { sha256Base64url, secretsEqual } from '../common/secrets.js';
import type { IssuerUrl } from '../http/issuer-url.js';
import { buildVerifierIdentity, type VerifierCertificate } from '../presentation/verifier-identity.js';
import {
  findProfileForLinkPrefix,
  WALLET_PROFILE_NAMES,
  DEFAULT_WALLET_LINK_PREFIX,
  buildWalletProfiles,
} from '../presentation/wallet-profiles.js';
import type { WalletProfileName, WalletProfileOptions, WalletProfile } from '../presentation/wallet-profiles.js';
import { DCQL_QUERY_IDS, type CredentialQueryOptions } from '../presentation/dcql.js';
import type { WalletRequest } from '../presentation/request.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { PendingLogin } from './login-store.js';
import { producesReceipt, type LoginRecord } from './record.js';

export type WalletLoginMethod = 'same_device' | 'cross_device' | 'dc_api';

export interface PresentationRequestOptions extends WalletProfileOptions, CredentialQueryOptions {
  certificate?: VerifierCertificate | undefined;
  linkPrefix: string;
}

/** A client's options, or without one the gateway's. They hold keys, so a login's record has no copy. */
export type GetPresentationRequestOptions = (clientId?: string) => PresentationRequestOptions;

export interface PresentationRequest {
  request: WalletRequest;
  loginMethod: WalletLoginMethod;
  /** What the nonce stands for, where the login leaves a receipt. */
  act: NonceInput | undefined;
}

const LINK_LOGIN_METHODS = ['same_device', 'cross_device'] as const;
const ID_SEGMENT_LENGTH = 22;

const getWalletProfilesMemoized = memoizeWeak(buildWalletProfiles);

/** A request's id is the login's id, one digit for its profile and way, and 132 bits that only the page knows. */
export const REQUEST_ID_PATTERN = /^[\w-]{22}[0-7][\w-]{22}$/;

export const extractLoginId = (requestId: string): string => requestId.slice(0, ID_SEGMENT_LENGTH);

/** OpenID4VP defines no way for a jwt_vc_json presentation to answer it. */
function buildLoginTransactionData(
  { authorization: { approval }, transactionData }: LoginRecord,
  { formats }: WalletProfile,
): string[] {
  if (!approval || !transactionData || !formats.includes('dc+sd-jwt')) return [];
  return encodeTransactionData(approval, DCQL_QUERY_IDS['dc+sd-jwt']);
}

/**
 * The wallet requests of a login, one for each profile and way. They are derived from the attempt's seed, so choosing
 * another wallet writes nothing, and seeing one request tells nothing about another.
 */
export class PresentationRequestFactory {
  readonly profiles: Record<WalletProfileName, WalletProfile>;
  readonly #getOptions: GetPresentationRequestOptions;
  readonly #issuerUrl: IssuerUrl;
  readonly #keys: KeyRing;
  readonly #issuerHostname: string;

  constructor(getOptions: GetPresentationRequestOptions, issuerUrl: IssuerUrl, keys: KeyRing) {
    this.profiles = getWalletProfilesMemoized(getOptions());
    this.#getOptions = getOptions;
    this.#issuerUrl = issuerUrl;
    this.#keys = keys;
    this.#issuerHostname = new URL(issuerUrl.origin).hostname;
  }

  /** The profiles with one client's overrides. */
  getClientWalletProfiles(clientId: string): Record<WalletProfileName, WalletProfile> {
    return getWalletProfilesMemoized(this.#getOptions(clientId));
  }

  build(login: PendingLogin, name: WalletProfileName, loginMethod: WalletLoginMethod): PresentationRequest {
    const { attempt, terms } = login.record;
    const options = this.#getOptions(login.record.authorization.clientId);
    const profile = getWalletProfilesMemoized(options)[name];
    const signer = this.#keys.find(attempt.keyId) ?? this.#keys.getSigningKey();
    const derive = (purpose: string): string => sha256Base64url(`${purpose} ${name} ${loginMethod} ${attempt.seed}`);
    const act = this.#buildNonceInput(login.record, derive('salt'));
    const request = {
      profile,
      identity: buildVerifierIdentity(profile.clientId, signer, options.certificate, this.#issuerHostname),
      signer,
      nonce: act ? computeBoundNonce(act) : derive('nonce'),
      transactionData: act && buildLoginTransactionData(login.record, profile),
      credentialTypes: terms.requires.credentialTypes,
      query: options,
      linkPrefix:
        name === findProfileForLinkPrefix(login.record.profiles) ? options.linkPrefix : DEFAULT_WALLET_LINK_PREFIX,
      expiresAt: attempt.expiresAt,
    };
    if (loginMethod === 'dc_api')
      return { request: { ...request, channel: { origin: this.#issuerUrl.origin } }, loginMethod, act };

    const digit =
      WALLET_PROFILE_NAMES.indexOf(name) * LINK_LOGIN_METHODS.length + LINK_LOGIN_METHODS.indexOf(loginMethod);
    const id = `${login.id}${digit}${derive('id').slice(0, ID_SEGMENT_LENGTH)}`;
    const channel = {
      state: id,
      requestUri: this.#issuerUrl.url(`/oid4vp/auth-request/${id}`),
      responseUri: this.#issuerUrl.url(`/oid4vp/auth-response/${id}`),
    };
    // Where the wallet follows no redirect, nothing ties its answer to this browser.
    return {
      request: { ...request, channel },
      loginMethod: profile.followsRedirect ? loginMethod : 'cross_device',
      act,
    };
  }

  /** The request of the login's present attempt that has this id, if the login offers it. */
  findById(login: PendingLogin, id: string): PresentationRequest | undefined {
    const digit = Number(id[ID_SEGMENT_LENGTH]);
    const name = WALLET_PROFILE_NAMES[Math.floor(digit / LINK_LOGIN_METHODS.length)];
    const way = LINK_LOGIN_METHODS[digit % LINK_LOGIN_METHODS.length];
    if (!name || !way || !login.record.profiles.includes(name)) return undefined;
    const asked = this.build(login, name, way);
    const { channel } = asked.request;
    const offered = asked.loginMethod === 'same_device' || login.record.crossDevice;
    return offered && 'state' in channel && secretsEqual(id, channel.state) ? asked : undefined;
  }

  #buildNonceInput(record: LoginRecord, salt: string): NonceInput | undefined {
    if (!producesReceipt(record)) return undefined;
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
