import type { Config } from '../config/schema.js';
import { listWalletScopes } from '../config/wallet-options.js';
import { satisfiesPresentationDefinition } from '../presentation/presentation-exchange.js';

/**
 * Loads the libraries that commands load only on demand. In a server, the request that first needed one would hold up
 * all others for as long as that takes.
 */
export async function preloadLazyModules(config: Config): Promise<void> {
  const profiles = listWalletScopes(config).flatMap(({ overrides }) => overrides.profiles ?? config.wallet.profiles);
  await Promise.all([
    import('../outbound/dispatchers.js'),
    import('jose/jwe/compact/decrypt'),
    import('jose/jwe/compact/encrypt'),
    profiles.includes('draft') && satisfiesPresentationDefinition(['LEARCredential'], ['LEARCredential']),
  ]);
}
