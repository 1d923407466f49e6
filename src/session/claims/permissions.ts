import { LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import type { Power } from '../../mandate/model.js';

// By way of UTF-8, because encodeURIComponent throws on a lone surrogate.
const percentEncode = (part: string): string => encodeURIComponent(Buffer.from(part).toString());

function* expandPowerToPermissions({ type, domain, function: name, action }: Power): Generator<string> {
  for (const place of domain.length > 0 ? domain : ['']) {
    for (const verb of action) yield [type, place, name, verb].map(percentEncode).join(':');
  }
}

/** One string for each type, domain, function and action, for proxies that match claims as text. Throws a `Refusal`. */
export function toPermissionStrings(powers: readonly Power[]): string[] {
  const permissions = new Set<string>();
  let length = 0;
  for (const power of powers) {
    // A string cannot carry a limit, so it would grant more than the power does.
    if (power.extensions) continue;
    for (const permission of expandPowerToPermissions(power)) {
      permissions.add(permission);
      length += permission.length;
      if (length <= LIMITS.permissionsLength) continue;
      throw new Refusal('too_large', `The powers come to over ${LIMITS.permissionsLength / 1024} KB as permissions.`, {
        fix: 'Have the mandate issued with fewer domains and actions, or have the operator give this client `domains`.',
      });
    }
  }
  return [...permissions];
}
