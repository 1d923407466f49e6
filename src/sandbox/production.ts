// What a sandbox leaves alone, though the settings that it was given name it.
import type { JsonObject } from '../common/json.js';
import { isLoopback } from '../config/fields.js';
import type { Config } from '../config/schema.js';
import type { Log } from '../telemetry/telemetry.js';

/**
 * A sandbox reads what production reads, but posts to none of its addresses and writes to none of its folders. Settings
 * that name no issuer cannot be production's, so their addresses all hold, such as another container's.
 */
export function isolateFromProduction(config: Config, written: JsonObject, log: Log): Config {
  function postable(address: string | undefined, setting: string): string | undefined {
    if (address === undefined || written.issuer === undefined || isLoopback(new URL(address))) return address;
    log.warn({ setting }, 'a sandbox posts nothing to an address that may be production’s');
    return undefined;
  }

  const { clients, receipts, trust } = config;
  return {
    ...config,
    clients: clients.map((client, index) => ({
      ...client,
      backchannel_logout_uri: postable(client.backchannel_logout_uri, `clients[${index}].backchannel_logout_uri`),
    })),
    receipts: { ...receipts, timestampUrl: postable(receipts.timestampUrl, 'receipts.timestampUrl') },
    // The gateway believes its cache, and a sandbox may have been told to take other signers' lists.
    trust: { ...trust, euLists: trust.euLists && { ...trust.euLists, cacheDir: undefined } },
  };
}
