import { nonceOf, transactionDataOf, type Act } from '../approval/binding.js';
import { isoTime } from '../common/clock.js';
import { remembered } from '../common/memoize.js';
import { digest, sameSecret } from '../common/secrets.js';
import type { Site } from '../http/issuer-url.js';
import { identityFor, type VerifierCertificate } from '../presentation/verifier-identity.js';
import { prefixedProfile, PROFILE_NAMES, USUAL_LINK_PREFIX, walletProfiles } from '../presentation/wallet-profiles.js';
import type { ProfileName, ProfileOptions, WalletProfile } from '../presentation/wallet-profiles.js';
import { QUERY_IDS, type QueryOptions } from '../presentation/dcql.js';
import type { WalletRequest } from '../presentation/request.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { Login } from './login-store.js';
import { leavesReceipt, type LoginRecord } from './record.js';

export type Way = 'same_device' | 'cross_device' | 'dc_api';

export interface RequestOptions extends ProfileOptions, QueryOptions {
  certificate?: VerifierCertificate | undefined;
  linkPrefix: string;
}

/** A client's options, or without one the gateway's. They hold keys, so a login's record has no copy. */
export type OptionsOf = (clientId?: string) => RequestOptions;

export interface Asked {
  request: WalletRequest;
  way: Way;
  /** What the nonce stands for, where the login leaves a receipt. */
  act: Act | undefined;
}

const LINKED_WAYS = ['same_device', 'cross_device'] as const;
const PART = 22;

const profilesUnder = remembered(walletProfiles);

/** A request's id is the login's id, one digit for its profile and way, and 132 bits that only the page knows. */
export const REQUEST_ID = /^[\w-]{22}[0-7][\w-]{22}$/;

export const loginIdOf = (requestId: string): string => requestId.slice(0, PART);

/** OpenID4VP defines no way for a jwt_vc_json presentation to answer it. */
function transactionDataFor(
  { authorization: { approval }, transactionData }: LoginRecord,
  { formats }: WalletProfile,
): string[] {
  if (!approval || !transactionData || !formats.includes('dc+sd-jwt')) return [];
  return transactionDataOf(approval, QUERY_IDS['dc+sd-jwt']);
}

/**
 * The wallet requests of a login, one for each profile and way. They are derived from the attempt's seed, so choosing
 * another wallet writes nothing, and seeing one request tells nothing about another.
 */
export class Requests {
  readonly profiles: Record<ProfileName, WalletProfile>;
  readonly #optionsOf: OptionsOf;
  readonly #site: Site;
  readonly #keys: KeyRing;
  readonly #host: string;

  constructor(optionsOf: OptionsOf, site: Site, keys: KeyRing) {
    this.profiles = profilesUnder(optionsOf());
    this.#optionsOf = optionsOf;
    this.#site = site;
    this.#keys = keys;
    this.#host = new URL(site.origin).hostname;
  }

  /** The profiles with one client's overrides. */
  profilesOf(clientId: string): Record<ProfileName, WalletProfile> {
    return profilesUnder(this.#optionsOf(clientId));
  }

  of(login: Login, name: ProfileName, way: Way): Asked {
    const { attempt, terms } = login.record;
    const options = this.#optionsOf(login.record.authorization.clientId);
    const profile = profilesUnder(options)[name];
    const signer = this.#keys.find(attempt.keyId) ?? this.#keys.signer();
    const derive = (purpose: string): string => digest(`${purpose} ${name} ${way} ${attempt.seed}`);
    const act = this.#actOf(login.record, derive('salt'));
    const request = {
      profile,
      identity: identityFor(profile.clientId, signer, options.certificate, this.#host),
      signer,
      nonce: act ? nonceOf(act) : derive('nonce'),
      transactionData: act && transactionDataFor(login.record, profile),
      credentialTypes: terms.requires.credentialTypes,
      query: options,
      linkPrefix: name === prefixedProfile(login.record.profiles) ? options.linkPrefix : USUAL_LINK_PREFIX,
      expiresAt: attempt.expiresAt,
    };
    if (way === 'dc_api') return { request: { ...request, channel: { origin: this.#site.origin } }, way, act };

    const digit = PROFILE_NAMES.indexOf(name) * LINKED_WAYS.length + LINKED_WAYS.indexOf(way);
    const id = `${login.id}${digit}${derive('id').slice(0, PART)}`;
    const channel = {
      state: id,
      requestUri: this.#site.url(`/oid4vp/auth-request/${id}`),
      responseUri: this.#site.url(`/oid4vp/auth-response/${id}`),
    };
    // Where the wallet follows no redirect, nothing ties its answer to this browser.
    return { request: { ...request, channel }, way: profile.followsRedirect ? way : 'cross_device', act };
  }

  /** The request of the login's present attempt that has this id, if the login offers it. */
  withId(login: Login, id: string): Asked | undefined {
    const digit = Number(id[PART]);
    const name = PROFILE_NAMES[Math.floor(digit / LINKED_WAYS.length)];
    const way = LINKED_WAYS[digit % LINKED_WAYS.length];
    if (!name || !way || !login.record.profiles.includes(name)) return undefined;
    const asked = this.of(login, name, way);
    const { channel } = asked.request;
    const offered = asked.way === 'same_device' || login.record.crossDevice;
    return offered && 'state' in channel && sameSecret(id, channel.state) ? asked : undefined;
  }

  #actOf(record: LoginRecord, salt: string): Act | undefined {
    if (!leavesReceipt(record)) return undefined;
    const { authorization, appName, attempt } = record;
    return {
      iss: this.#site.issuer,
      sealed_by: attempt.keyId,
      client_id: authorization.clientId,
      client_name: appName,
      answer_by: isoTime(attempt.expiresAt),
      salt,
      authorization_details: authorization.approval,
    };
  }
}
