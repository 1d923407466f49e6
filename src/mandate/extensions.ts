// Handles non-standard fields of a power, such as `maxAmount` (docs/mandate.md, "Other members of a power").
import { isDeepStrictEqual } from 'node:util';
import { quoteUntrustedValue } from '../common/text.js';
import type { IgnoredPower, Power } from './model.js';

/** Returns the name of the first extension field of `parentPower` that the delegated `power` omits or changes. */
export function findOmittedOrChangedPowerExtension(power: Power, parentPower: Power): string | undefined {
  const { extensions: childExtensions = {} } = power;
  return Object.entries(parentPower.extensions ?? {}).find(
    ([name, value]) => !isDeepStrictEqual(childExtensions[name], value),
  )?.[0];
}

/** Formats each extension field of a power as `name: JSON value`, for display. */
export const formatPowerExtensions = ({ extensions = {} }: Pick<Power, 'extensions'>): string[] =>
  Object.entries(extensions).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);

export function explainIgnoredPower({ id, unknownMembers }: IgnoredPower): string {
  const members =
    unknownMembers.length === 1
      ? `member ${quoteUntrustedValue(unknownMembers[0])}`
      : `members ${quoteUntrustedValue(unknownMembers)}`;
  return `Power ${quoteUntrustedValue(id)} grants nothing: its ${members} may limit it, and trust.powerExtensions does not name that.`;
}

export const IGNORED_POWER_FIX_HINT =
  'Have the power issued without that member. If its apps enforce the member, the operator can add it to trust.powerExtensions.';

/**
 * True if the powers stored in a session still agree with its mandate under the current settings. They can differ if
 * `trust.powerExtensions` has changed, or if an older release stored them without their unknown fields.
 */
export function storedPowerExtensionsMatchMandate(
  stored: readonly Power[],
  mandate: { powers: Power[]; ignoredPowers?: Power[] },
): boolean {
  return stored.every(
    ({ id, extensions }) =>
      !mandate.ignoredPowers?.some((power) => power.id === id) &&
      isDeepStrictEqual(extensions, mandate.powers.find((power) => power.id === id)?.extensions),
  );
}
