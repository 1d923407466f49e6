import type { Config } from '../config/schema.js';
import { listWalletConfigEntries } from '../config/wallet-options.js';
import { preloadPresentationExchange } from '../presentation/presentation-exchange.js';

/**
 * Imports the libraries that are otherwise loaded lazily. In a server, loading a library on first use would block all
 * other requests.
 */
export async function preloadLazyModules(config: Config): Promise<void> {
  const profiles = listWalletConfigEntries(config).flatMap(
    ({ overrides }) => overrides.profiles ?? config.wallet.profiles,
  );
  await Promise.all([
    import('../outbound/dispatchers.js'),
    import('jose/jwe/compact/decrypt'),
    import('jose/jwe/compact/encrypt'),
    profiles.includes('draft') && preloadPresentationExchange(),
  ]);
}
