// Finds configuration errors that involve several sections, or several entries of one list.
import { isObject, toArray, type JsonObject } from '../common/json.js';
import type { Finding } from './finding.js';
import type { Config } from './schema.js';
import { listClientsWithConfigPaths, findDuplicateSiteErrors } from './sites.js';
import { findWalletConfigErrors } from './wallet-findings.js';

// Duplicate client ids are looked for in the raw configuration, so that they are reported even if some client fails
// validation.
function findDuplicateClientIds({ clients }: JsonObject): Finding[] {
  const firstIndexById = new Map<unknown, number>();
  return toArray(clients).flatMap((client, index) => {
    const id = isObject(client) ? client.client_id : undefined;
    if (id === undefined || !firstIndexById.has(id)) return (firstIndexById.set(id, index), []);
    return [
      { path: ['clients', index, 'client_id'], message: `is already the id of clients[${firstIndexById.get(id)}]` },
    ];
  });
}

function findCrossSectionClientErrors(sections: Partial<Config>): Finding[] {
  const { signingKeys, wallet, trust } = sections;
  return listClientsWithConfigPaths(sections).flatMap(({ path, client }) => {
    const issues: Finding[] = [];
    const addIssue = (key: string, message: string): number => issues.push({ path: [...path, key], message });
    for (const setting of ['id_token_signed_response_alg', 'access_token_signed_response_alg'] as const) {
      const alg = client[setting];
      if (signingKeys?.every((key) => key.alg !== alg)) addIssue(setting, `${alg} needs an RSA key in signingKeys`);
    }
    if (!client.wallet.crossDevice && (client.wallet.profiles ?? wallet?.profiles)?.every((name) => name === 'dome')) {
      addIssue(
        'wallet',
        'with crossDevice off it needs a profile other than dome, whose every login counts as cross-device',
      );
    }
    if (client.requires.participant && trust && trust.participants === undefined) {
      addIssue('requires', 'participant needs trust.participants; without it nobody could log in');
    }
    return issues;
  });
}

export function findCrossSectionConfigErrors(sections: Partial<Config>, rawValues: JsonObject): Finding[] {
  return [
    ...findDuplicateClientIds(rawValues),
    ...findCrossSectionClientErrors(sections),
    ...findDuplicateSiteErrors(sections),
    ...findWalletConfigErrors(sections),
  ];
}
