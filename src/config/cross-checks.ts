// The faults that span sections, or entries of one list.
import { isObject, toArray, type JsonObject } from '../common/json.js';
import type { Finding } from './finding.js';
import type { Config } from './schema.js';
import { listClientsWithPaths, findSiteIssues } from './sites.js';
import { findWalletIssues } from './wallet-findings.js';

// Read from the values as written, so that it is found even while some client has another fault.
function findDuplicateClientIds({ clients }: JsonObject): Finding[] {
  const first = new Map<unknown, number>();
  return toArray(clients).flatMap((client, index) => {
    const id = isObject(client) ? client.client_id : undefined;
    if (id === undefined || !first.has(id)) return (first.set(id, index), []);
    return [{ path: ['clients', index, 'client_id'], message: `is already the id of clients[${first.get(id)}]` }];
  });
}

function findClientIssues(sections: Partial<Config>): Finding[] {
  const { signingKeys, wallet, trust } = sections;
  return listClientsWithPaths(sections).flatMap(({ path, client }) => {
    const faults: Finding[] = [];
    const add = (key: string, message: string): number => faults.push({ path: [...path, key], message });
    for (const setting of ['id_token_signed_response_alg', 'access_token_signed_response_alg'] as const) {
      const alg = client[setting];
      if (signingKeys?.every((key) => key.alg !== alg)) add(setting, `${alg} needs an RSA key in signingKeys`);
    }
    if (!client.wallet.crossDevice && (client.wallet.profiles ?? wallet?.profiles)?.every((name) => name === 'dome')) {
      add(
        'wallet',
        'with crossDevice off it needs a profile other than dome, whose every login counts as cross-device',
      );
    }
    if (client.requires.participant && trust && trust.participants === undefined) {
      add('requires', 'participant needs trust.participants; without it nobody could log in');
    }
    return faults;
  });
}

export function findCrossSectionIssues(sections: Partial<Config>, written: JsonObject): Finding[] {
  return [
    ...findDuplicateClientIds(written),
    ...findClientIssues(sections),
    ...findSiteIssues(sections),
    ...findWalletIssues(sections),
  ];
}
