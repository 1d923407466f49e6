// Resolves the options for presentation requests: the top-level `wallet` section, with a client's or site's overrides
// applied.
import { memoizeWeak } from '../common/memoize.js';
import type { PresentationRequestOptions } from '../login/presentation-requests.js';
import { getSdJwtDcqlClaimSets } from '../presentation/formats/sd-jwt-claim-sets.js';
import type { ClientWalletOptions } from '../presentation/wallet-profiles.js';
import type { SettingPath } from './finding.js';
import type { Config } from './schema.js';
import { listClientsWithConfigPaths } from './sites.js';
import { resolveVerifierCertificate } from './verifier-certificate.js';

type WalletConfigSections = Pick<Config, 'wallet' | 'signingKeys' | 'trust'>;

export function resolveWalletOptions(
  config: WalletConfigSections,
  overrides: Partial<ClientWalletOptions> = {},
): PresentationRequestOptions {
  const { wallet, trust } = config;
  return {
    ...wallet,
    formats: overrides.formats ?? wallet.formats,
    linkPrefix: overrides.linkPrefix ?? wallet.linkPrefix,
    certificate: resolveVerifierCertificate(config, overrides),
    registration: overrides.registrationCertificate ?? wallet.registrationCertificate,
    claimSets: getSdJwtDcqlClaimSets({
      attester: trust.attesters.length > 0,
      ids: trust.revokedCredentials !== undefined,
      // The `status` claim is requested even if status lists are not checked, because an undisclosed claim gets a
      // credential rejected unless `withheldClaims` is `allow`.
      status: trust.status !== 'off' || trust.withheldClaims !== 'allow',
    }),
  };
}

/** Returns `resolveWalletOptions` memoised per client. */
export function createWalletOptionsResolver(
  config: WalletConfigSections,
): (overrides: ClientWalletOptions | undefined) => PresentationRequestOptions {
  const defaults = resolveWalletOptions(config);
  const resolveMemoized = memoizeWeak((overrides: ClientWalletOptions) => resolveWalletOptions(config, overrides));
  return (overrides) => (overrides ? resolveMemoized(overrides) : defaults);
}

/**
 * The wallet settings of the gateway, of one client or of one site. `path` is the key path of the `wallet` section that
 * holds `overrides`.
 */
export interface WalletConfigEntry {
  path: SettingPath;
  overrides: Partial<ClientWalletOptions>;
  credentialTypes: string[];
}

/**
 * Lists the wallet settings of the gateway, then of each client and site. The gateway's settings apply to every client
 * without overrides, including clients from `clientLists`.
 */
export function listWalletConfigEntries(sections: Partial<Config>): WalletConfigEntry[] {
  return [
    { path: ['wallet'], overrides: {}, credentialTypes: [] },
    ...listClientsWithConfigPaths(sections).map(({ path, client: { wallet, requires } }) => ({
      path: [...path, 'wallet'],
      overrides: wallet,
      credentialTypes: requires.credentialTypes,
    })),
  ];
}
