// Members of a power beyond the standard ones: docs/mandate.md, "Other members of a power".
import { isDeepStrictEqual } from 'node:util';
import { quote } from '../common/text.js';
import type { IgnoredPower, Power } from './model.js';

/** The first extension of `origin` that `power` lacks, or has with another value. */
export function findDroppedExtension(power: Power, parentPower: Power): string | undefined {
  const { extensions: childExtensions = {} } = power;
  return Object.entries(parentPower.extensions ?? {}).find(
    ([name, value]) => !isDeepStrictEqual(childExtensions[name], value),
  )?.[0];
}

/** Each extension as its name and its value in JSON. */
export const formatExtensions = ({ extensions = {} }: Pick<Power, 'extensions'>): string[] =>
  Object.entries(extensions).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);

export function explainIgnored({ id, unknownMembers }: IgnoredPower): string {
  const members =
    unknownMembers.length === 1 ? `member ${quote(unknownMembers[0])}` : `members ${quote(unknownMembers)}`;
  return `Power ${quote(id)} grants nothing: its ${members} may limit it, and trust.powerExtensions does not name that.`;
}

export const IGNORED_POWER_FIX =
  'Have the power issued without that member. If its apps enforce the member, the operator can add it to trust.powerExtensions.';

/**
 * Whether a session's powers still follow from its mandate as it is read now. They may have been stored under another
 * `trust.powerExtensions`, or by a release that dropped the members that it did not know.
 */
export function matchesMandate(
  stored: readonly Power[],
  mandate: { powers: Power[]; ignoredPowers?: Power[] },
): boolean {
  return stored.every(
    ({ id, extensions }) =>
      !mandate.ignoredPowers?.some((power) => power.id === id) &&
      isDeepStrictEqual(extensions, mandate.powers.find((power) => power.id === id)?.extensions),
  );
}
