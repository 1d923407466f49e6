import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import type { Power } from '../../mandate/model.js';

// The round trip through UTF-8 replaces lone surrogates, which would make encodeURIComponent throw.
const percentEncodePermissionPart = (part: string): string => encodeURIComponent(Buffer.from(part).toString());

function* expandPowerToPermissions({ type, domain, function: name, action }: Power): Generator<string> {
  for (const domainName of domain.length > 0 ? domain : ['']) {
    for (const actionName of action) {
      yield [type, domainName, name, actionName].map(percentEncodePermissionPart).join(':');
    }
  }
}

/**
 * Flattens powers into `type:domain:function:action` strings, for proxies that can only match claims as text. Throws a
 * `Refusal` if the strings are too long for a token.
 */
export function toPermissionStrings(powers: readonly Power[]): string[] {
  const permissions = new Set<string>();
  let length = 0;
  for (const power of powers) {
    // A power with extensions is skipped: a permission string cannot express their limits, so it would grant too much.
    if (power.extensions) continue;
    for (const permission of expandPowerToPermissions(power)) {
      permissions.add(permission);
      length += permission.length;
      if (length <= INPUT_LIMITS.permissionsLength) continue;
      throw new Refusal(
        'too_large',
        `The powers come to over ${INPUT_LIMITS.permissionsLength / 1024} KB as permissions.`,
        {
          fix: 'Have the mandate issued with fewer domains and actions, or have the operator give this client `domains`.',
        },
      );
    }
  }
  return [...permissions];
}
