// What wallets are asked, and by whom: `wallet`, under a client's or a site's own.
import { remembered } from '../common/memoize.js';
import type { RequestOptions } from '../login/presentation-requests.js';
import { claimSets } from '../presentation/formats/sd-jwt-claim-sets.js';
import type { ClientWallet } from '../presentation/client-wallet-options.js';
import type { Path } from './finding.js';
import type { Config } from './schema.js';
import { placedClients } from './sites.js';
import { verifierCertificate } from './verifier-certificate.js';

type Sections = Pick<Config, 'wallet' | 'signingKeys' | 'trust'>;

export function walletOptions(config: Sections, own: Partial<ClientWallet> = {}): RequestOptions {
  const { wallet, trust } = config;
  return {
    ...wallet,
    formats: own.formats ?? wallet.formats,
    linkPrefix: own.linkPrefix ?? wallet.linkPrefix,
    certificate: verifierCertificate(config, own),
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
export function rememberedWalletOptions(config: Sections): (own: ClientWallet | undefined) => RequestOptions {
  const usual = walletOptions(config);
  const optionsOf = remembered((own: ClientWallet) => walletOptions(config, own));
  return (own) => (own ? optionsOf(own) : usual);
}

/** Someone on whose behalf wallets are asked. `path` leads to the `wallet` that holds `own`. */
export interface Asker {
  path: Path;
  own: Partial<ClientWallet>;
  credentialTypes: string[];
}

/** The gateway's own settings come first: they serve every client that overrides nothing, listed ones too. */
export function askersOf(sections: Partial<Config>): Asker[] {
  return [
    { path: ['wallet'], own: {}, credentialTypes: [] },
    ...placedClients(sections).map(({ path, client: { wallet, requires } }) => ({
      path: [...path, 'wallet'],
      own: wallet,
      credentialTypes: requires.credentialTypes,
    })),
  ];
}
