import type { Approval } from '../approval/details.js';
import type { Reason } from '../common/refusal.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';

/** What the app needs from the mandate, and what it will learn. */
export interface ClientRequirements {
  powers: { function: string; action: string[]; type?: string; domain?: string }[];
  /** `employee`, `machine`, or a credential's own type name. */
  credentialTypes: string[];
  participant: boolean;
  /** Beside the company and the powers, which every app learns. */
  shares: ('name' | 'email' | 'credential' | 'receipt')[];
}

/** What every page of a login in progress has. */
export interface LoginViewBase {
  appName: string;
  /** What the user is asked to approve, where this is no plain login. */
  approval?: Approval[] | undefined;
  /** Where cancelling or finishing sends the browser, for the page's `form-action`. */
  redirectUri: string;
  urls: {
    /** GET shows the login as it stands now, and finishes it once a cross-device answer is accepted. */
    self: string;
    /** GET gives `{ state, secondsLeft }`; state is `waiting`, `expired`, `refused`, `accepted`, `returning` or `gone`. */
    status: string;
    /** POST makes fresh wallet requests. */
    renew: string;
    /** POST goes back to the app with `access_denied`. */
    cancel: string;
  };
}

export interface WaitingView extends LoginViewBase {
  page: 'waiting';
  asks: ClientRequirements;
  /** More than one where the user can pick. */
  wallets: { profile: WalletProfileName; href: string; selected: boolean }[];
  sameDeviceLink: string;
  /** Absent where the client has turned cross-device login off. */
  crossDeviceLink?: string;
  webWallets: { name: string; href: string }[];
  /**
   * GET `requestUrl` gives `{ protocol, data }` for `navigator.credentials.get({ digital: { requests: [it] } })`.
   * POST the credential's `data` to `responseUrl` as JSON, then load `urls.self`.
   */
  digitalCredentials?: { requestUrl: string; responseUrl: string };
  secondsLeft: number;
}

export interface ExpiredView extends LoginViewBase {
  page: 'expired';
}

/** A same-device answer was accepted, and only the address that the wallet was given can finish the login. */
export interface ReturningView extends LoginViewBase {
  page: 'returning';
}

export interface RefusedView extends LoginViewBase {
  page: 'refused';
  reason: Reason | 'wallet_declined' | 'wallet_error' | 'wallet_clock' | 'other_browser' | 'organization_share_full';
  asks: ClientRequirements;
  /** In English, for the support desk. It quotes the credential or the wallet. */
  detail: string;
  reference: string;
}

export type ProblemCode =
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

/** A link to an address that the operator registered for the app. */
export interface BackLink {
  appName: string;
  href: string;
}

/** A fault that cannot be reported to any app. */
export interface ProblemView {
  page: 'problem';
  problem: ProblemCode;
  /** In English, for the app's engineers. */
  detail?: string;
  reference: string;
  back?: BackLink;
  /** Where the user can log out without the app. */
  logout?: string;
}

/** Posts `fields` to the app by itself. */
export interface FormPostView {
  page: 'form-post';
  appName: string;
  redirectUri: string;
  fields: Record<string, string>;
  /** The app's own origin may load it in a frame. */
  framed?: boolean;
}

export interface ConfirmLogoutView {
  page: 'confirm-logout';
  appName?: string;
  back?: BackLink;
  redirectUri?: string;
  /** The form posts `fields` to `action`. */
  action: string;
  fields: Record<string, string>;
}

export interface LoggedOutView {
  page: 'logged-out';
  back?: BackLink;
  /** The app asked for the browser to be sent to an address that it has not registered. */
  notRedirected?: { detail: string; reference: string };
}

/** A page on a site's own host, with one way on. */
export interface SiteView {
  page: 'site';
  notice: 'login_needed' | 'logged_out' | 'other_browser' | 'cross_origin' | 'closed' | 'refused';
  appName: string;
  href: string;
  /** For `refused`, where the mandate is the cause. */
  cause?: Reason;
  asks?: ClientRequirements;
  support?: { code: string; reference: string };
}

export type View =
  | SiteView
  | WaitingView
  | ExpiredView
  | ReturningView
  | RefusedView
  | ProblemView
  | FormPostView
  | ConfirmLogoutView
  | LoggedOutView;
