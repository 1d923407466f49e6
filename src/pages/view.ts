// The view models: the data that each of the gateway's HTML pages is rendered from.
import type { Approval } from '../approval/details.js';
import type { Reason } from '../common/refusal.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';

/** What an app requires of the user's mandate, and which user data the app will receive. Shown on the login page. */
export interface ClientRequirementsView {
  powers: { function: string; action: string[]; type?: string; domain?: string }[];
  /** The accepted credential types: `employee`, `machine`, or the literal type name of a credential. */
  credentialTypes: string[];
  /** True if the user's company must be a registered participant. */
  participant: boolean;
  /** The user data that the app receives in addition to the company and the powers, which every app receives. */
  shares: ('name' | 'email' | 'credential' | 'receipt')[];
}

/** The fields common to all pages of a pending login. */
export interface PendingLoginViewBase {
  appName: string;
  /** The details that the user is asked to approve. Absent for an ordinary login. */
  approval?: Approval[] | undefined;
  /** The app's redirect URI, which the page's CSP `form-action` directive must allow. */
  redirectUri: string;
  urls: {
    /**
     * The login page's own URL. A GET shows the current state, and completes the login once a cross-device presentation
     * has been accepted.
     */
    self: string;
    /**
     * The URL that the page polls. A GET returns `{ state, secondsLeft }`, where `state` is `waiting`, `expired`,
     * `refused`, `accepted`, `returning` or `gone`.
     */
    status: string;
    /** A POST to this URL replaces the login's presentation requests with new requests. */
    renew: string;
    /** A POST to this URL cancels the login, and redirects to the app with `access_denied`. */
    cancel: string;
  };
}

export interface WaitingForWalletView extends PendingLoginViewBase {
  page: 'waiting';
  asks: ClientRequirementsView;
  /** The wallet profiles that the app accepts. The page shows a picker if there are several. */
  wallets: { profile: WalletProfileName; href: string; selected: boolean }[];
  sameDeviceLink: string;
  /** The wallet link that the QR code encodes. Absent if the client has disabled cross-device login. */
  crossDeviceLink?: string;
  webWallets: { name: string; href: string }[];
  /**
   * The URLs for the browser's Digital Credentials API. The page GETs a `{ protocol, data }` request from `requestUrl`,
   * passes the request to `navigator.credentials.get`, POSTs the resulting `data` to `responseUrl` as JSON, and then
   * loads `urls.self`.
   */
  digitalCredentials?: { requestUrl: string; responseUrl: string };
  secondsLeft: number;
}

export interface LoginExpiredView extends PendingLoginViewBase {
  page: 'expired';
}

/**
 * The page shown after a same-device presentation was accepted. Only the redirect URI that the gateway returned to the
 * wallet can complete the login.
 */
export interface AwaitingWalletRedirectView extends PendingLoginViewBase {
  page: 'returning';
}

export interface LoginRefusedView extends PendingLoginViewBase {
  page: 'refused';
  reason: Reason | 'wallet_declined' | 'wallet_error' | 'wallet_clock' | 'other_browser' | 'organization_share_full';
  asks: ClientRequirementsView;
  /**
   * A technical explanation in English, for the support desk. The text may quote the credential or the wallet's error.
   */
  detail: string;
  reference: string;
}

export type ErrorPageCode =
  | 'unknown_client'
  | 'unregistered_redirect'
  | 'bad_request'
  | 'app_fault'
  | 'login_gone'
  | 'other_browser'
  | 'other_host'
  | 'unavailable'
  | 'rate_limited'
  | 'not_found';

/** A link back to the app, at a URL that the operator registered for the app. */
export interface BackToAppLink {
  appName: string;
  href: string;
}

/** The error page for a failure that cannot be reported to an app by redirect. */
export interface ErrorPageView {
  page: 'problem';
  problem: ErrorPageCode;
  /** A technical explanation in English, for the app's developers. */
  detail?: string;
  reference: string;
  back?: BackToAppLink;
  /** A URL at which the user can log out without going through the app. */
  logout?: string;
}

/** A page that automatically posts `fields` to the app's redirect URI (`response_mode=form_post`). */
export interface FormPostView {
  page: 'form-post';
  appName: string;
  redirectUri: string;
  fields: Record<string, string>;
  /** True if the app's own origin may load the page in an iframe. */
  framed?: boolean;
}

export interface ConfirmLogoutView {
  page: 'confirm-logout';
  appName?: string;
  back?: BackToAppLink;
  redirectUri?: string;
  /** The URL to which the logout confirmation form posts `fields`. */
  action: string;
  fields: Record<string, string>;
}

export interface LoggedOutView {
  page: 'logged-out';
  back?: BackToAppLink;
  /** Set if the app requested a post-logout redirect URI that is not registered, so the browser was not redirected. */
  notRedirected?: { detail: string; reference: string };
}

/** A message page on the host of a protected site, with a single button that links to `href`. */
export interface ProtectedSiteMessageView {
  page: 'site';
  notice: 'login_needed' | 'logged_out' | 'other_browser' | 'cross_origin' | 'closed' | 'refused';
  appName: string;
  href: string;
  /** The refusal reason, if `notice` is `refused` and the user's mandate caused the refusal. */
  cause?: Reason;
  asks?: ClientRequirementsView;
  support?: { code: string; reference: string };
}

export type PageViewModel =
  | ProtectedSiteMessageView
  | WaitingForWalletView
  | LoginExpiredView
  | AwaitingWalletRedirectView
  | LoginRefusedView
  | ErrorPageView
  | FormPostView
  | ConfirmLogoutView
  | LoggedOutView;
