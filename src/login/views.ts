import type { Asks, LoginFrame, View, WaitingView } from '../pages/view.js';
import type { ProfileName } from '../presentation/wallet-profiles.js';
import { walletLink, webWalletLink, type WalletRequest } from '../presentation/request.js';
import type { Login } from './login-store.js';
import type { LoginParts } from './deps.js';
import { leavesReceipt } from './record.js';

const SHARED_BY_SCOPE = { profile: 'name', email: 'email', learcredential: 'credential' } as const;

function asksOf({ record }: Login): Asks {
  const { terms, authorization } = record;
  if (leavesReceipt(record)) return { ...terms.requires, shares: ['name', 'email', 'receipt'] };
  const shares = Object.entries(SHARED_BY_SCOPE).filter(([scope]) => authorization.scope.includes(scope));
  return { ...terms.requires, shares: shares.map(([, shared]) => shared) };
}

function frameOf({ site }: LoginParts, { id, record }: Login): LoginFrame {
  const self = `${site.basePath}/login/${id}`;
  return {
    appName: record.appName,
    approval: record.authorization.approval,
    redirectUri: record.authorization.redirectUri,
    urls: { self, status: `${self}/status`, renew: `${self}/renew`, cancel: `${self}/cancel` },
  };
}

function waitingView(parts: LoginParts, login: Login, selected: ProfileName): WaitingView {
  const { requests, logins, settings } = parts;
  const frame = frameOf(parts, login);
  const { self } = frame.urls;
  const { profiles, crossDevice } = login.record;
  const sameDevice = (profile: ProfileName): WalletRequest => requests.of(login, profile, 'same_device').request;

  return {
    ...frame,
    page: 'waiting',
    asks: asksOf(login),
    wallets: profiles.map((profile) => ({
      profile,
      href: `${self}?wallet=${profile}`,
      selected: profile === selected,
    })),
    sameDeviceLink: walletLink(sameDevice(selected)),
    crossDeviceLink: crossDevice ? walletLink(requests.of(login, selected, 'cross_device').request) : undefined,
    webWallets: settings.webWallets.flatMap(({ name, url, profile = selected }) => {
      const offered = profiles.find((each) => each === profile);
      return offered ? [{ name, href: webWalletLink(sameDevice(offered), url) }] : [];
    }),
    digitalCredentials: requests.profiles[selected].digitalCredentials
      ? { requestUrl: `${self}/dc-api/${selected}`, responseUrl: `${self}/dc-api/${selected}` }
      : undefined,
    secondsLeft: logins.secondsLeft(login),
  };
}

/** The page for a login that cannot be finished yet. */
export function viewOf(parts: LoginParts, login: Login, selected: ProfileName): View {
  const { outcome } = login.record;
  if (outcome?.kind === 'refused') {
    const { detail, reference } = outcome;
    const reason = outcome.elsewhere ? 'other_browser' : outcome.reason;
    return { ...frameOf(parts, login), page: 'refused', reason, detail, reference, asks: asksOf(login) };
  }
  if (outcome) return { ...frameOf(parts, login), page: 'returning' };
  if (parts.logins.stateOf(login) === 'expired') return { ...frameOf(parts, login), page: 'expired' };
  return waitingView(parts, login, selected);
}
