import type {
  ClientRequirementsView,
  PendingLoginViewBase,
  PageViewModel,
  WaitingForWalletView,
} from '../pages/view.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';
import { buildWalletLink, buildWebWalletLink, type PresentationRequestContext } from '../presentation/request.js';
import type { PendingLogin } from './login-store.js';
import type { LoginDeps } from './deps.js';
import { loginProducesReceipt } from './record.js';

const DISCLOSED_DATA_BY_SCOPE = { profile: 'name', email: 'email', learcredential: 'credential' } as const;

function describeLoginRequirements({ record }: PendingLogin): ClientRequirementsView {
  const { terms: clientPolicy, authorization } = record;
  if (loginProducesReceipt(record)) return { ...clientPolicy.requires, shares: ['name', 'email', 'receipt'] };
  const shares = Object.entries(DISCLOSED_DATA_BY_SCOPE).filter(([scope]) => authorization.scope.includes(scope));
  return { ...clientPolicy.requires, shares: shares.map(([, shared]) => shared) };
}

function buildCommonLoginViewFields({ issuerUrl }: LoginDeps, { id, record }: PendingLogin): PendingLoginViewBase {
  const self = `${issuerUrl.basePath}/login/${id}`;
  return {
    appName: record.appName,
    approval: record.authorization.approval,
    redirectUri: record.authorization.redirectUri,
    urls: { self, status: `${self}/status`, renew: `${self}/renew`, cancel: `${self}/cancel` },
  };
}

function buildWaitingView(deps: LoginDeps, login: PendingLogin, selected: WalletProfileName): WaitingForWalletView {
  const { presentationRequests, logins, config } = deps;
  const common = buildCommonLoginViewFields(deps, login);
  const { self } = common.urls;
  const { profiles, crossDevice } = login.record;
  const buildSameDeviceRequest = (profile: WalletProfileName): PresentationRequestContext =>
    presentationRequests.build(login, profile, 'same_device').request;

  return {
    ...common,
    page: 'waiting',
    asks: describeLoginRequirements(login),
    wallets: profiles.map((profile) => ({
      profile,
      href: `${self}?wallet=${profile}`,
      selected: profile === selected,
    })),
    sameDeviceLink: buildWalletLink(buildSameDeviceRequest(selected)),
    crossDeviceLink: crossDevice
      ? buildWalletLink(presentationRequests.build(login, selected, 'cross_device').request)
      : undefined,
    webWallets: config.wallet.webWallets.flatMap(({ name, url, profile = selected }) => {
      const offered = profiles.find((candidate) => candidate === profile);
      return offered ? [{ name, href: buildWebWalletLink(buildSameDeviceRequest(offered), url) }] : [];
    }),
    digitalCredentials: presentationRequests.profiles[selected].digitalCredentials
      ? { requestUrl: `${self}/dc-api/${selected}`, responseUrl: `${self}/dc-api/${selected}` }
      : undefined,
    secondsLeft: logins.getAttemptSecondsLeft(login),
  };
}

/**
 * Builds the login page for a login that cannot be finished yet: waiting, expired, refused, or awaiting the wallet's
 * redirect.
 */
export function buildLoginView(deps: LoginDeps, login: PendingLogin, selected: WalletProfileName): PageViewModel {
  const { outcome } = login.record;
  if (outcome?.kind === 'refused') {
    const { detail, reference } = outcome;
    const reason = outcome.elsewhere ? 'other_browser' : outcome.reason;
    return {
      ...buildCommonLoginViewFields(deps, login),
      page: 'refused',
      reason,
      detail,
      reference,
      asks: describeLoginRequirements(login),
    };
  }
  if (outcome) return { ...buildCommonLoginViewFields(deps, login), page: 'returning' };
  if (deps.logins.getStatus(login) === 'expired') {
    return { ...buildCommonLoginViewFields(deps, login), page: 'expired' };
  }
  return buildWaitingView(deps, login, selected);
}
