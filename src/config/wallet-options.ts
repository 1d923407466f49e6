// What wallets are asked, and by whom: `wallet`, under a client's or a site's own.
import { memoizeWeak } from '../common/memoize.js';
import type { PresentationRequestOptions } from '../login/presentation-requests.js';
import { claimSets } from '../presentation/formats/sd-jwt-claim-sets.js';
import type { ClientWalletOptions } from '../presentation/client-wallet-options.js';
import type { SettingPath } from './finding.js';
import type { Config } from './schema.js';
import { listClientsWithPaths } from './sites.js';
import { resolveVerifierCertificate } from './verifier-certificate.js';

type WalletConfigSections = Pick<Config, 'wallet' | 'signingKeys' | 'trust'>;

export function resolveWalletOptions(
  config: WalletConfigSections,
  own: Partial<ClientWalletOptions> = {},
): PresentationRequestOptions {
  const { wallet, trust } = config;
  return {
    ...wallet,
    formats: own.formats ?? wallet.formats,
    linkPrefix: own.linkPrefix ?? wallet.linkPrefix,
    certificate: resolveVerifierCertificate(config, own),
    registration: own.registrationCertificate ?? wallet.registrationCertificate,
    claimSets: claimSets({
      attester: trust.attesters.length > 0,
      ids: trust.revokedCredentials !== undefined,
      // Even where no list is read, an entry that stays closed counts against the credential.
      status: trust.status !== 'off' || trust.withheldClaims !== 'allow',
    }),
  };
}

/** The same, worked out once for each client. */
export function createWalletOptionsResolver(
  config: WalletConfigSections,
): (own: ClientWalletOptions | undefined) => PresentationRequestOptions {
  const usual = resolveWalletOptions(config);
  const optionsOf = memoizeWeak((own: ClientWalletOptions) => resolveWalletOptions(config, own));
  return (own) => (own ? optionsOf(own) : usual);
}

/** Someone on whose behalf wallets are asked. `path` leads to the `wallet` that holds `own`. */
export interface WalletScope {
  path: SettingPath;
  overrides: Partial<ClientWalletOptions>;
  credentialTypes: string[];
}

/** The gateway's own settings come first: they serve every client that overrides nothing, listed ones too. */
export function listWalletScopes(sections: Partial<Config>): WalletScope[] {
  return [
    { path: ['wallet'], overrides: {}, credentialTypes: [] },
    ...listClientsWithPaths(sections).map(({ path, client: { wallet, requires } }) => ({
      path: [...path, 'wallet'],
      overrides: wallet,
      credentialTypes: requires.credentialTypes,
    })),
  ];
}
