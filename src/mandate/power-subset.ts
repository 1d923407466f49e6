import { Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { quoteUntrustedValue } from '../common/text.js';
import { explainIgnoredPower, findOmittedOrChangedPowerExtension } from './extensions.js';
import type { IgnoredPower, Power } from './model.js';
import { normalizePowerDomain, foldCase } from './taxonomy.js';

/**
 * Builds an index from a name to a bitmask of the powers that contain the name. Comparing all names pairwise could take
 * millions of steps.
 */
function buildPowerBitmaskIndex(
  powers: readonly Power[],
  getNames: (power: Power) => string[],
): (name: string) => bigint {
  const bits = new Map<string, bigint>();
  powers.forEach((power, index) => {
    for (const name of getNames(power)) bits.set(name, (bits.get(name) ?? 0n) | (1n << BigInt(index)));
  });
  return (name) => bits.get(name) ?? 0n;
}

const getPowerTypeAndFunctionKey = (power: Power): string => JSON.stringify([power.type, power.function].map(foldCase));

// A delegated power without a domain is covered only by a parent power without a domain.
const getPowerDomainIndexKeys = ({ type, domain }: Power): string[] =>
  domain.length > 0 ? domain.map((name) => `in ${normalizePowerDomain(type, name)}`) : ['none'];

const indexParentPowersByField = memoizeWeak((parentPowers: readonly Power[]) => ({
  byTypeAndFunction: buildPowerBitmaskIndex(parentPowers, (power) => [getPowerTypeAndFunctionKey(power)]),
  byDomain: buildPowerBitmaskIndex(parentPowers, getPowerDomainIndexKeys),
  byAction: buildPowerBitmaskIndex(parentPowers, (power) => power.action.map(foldCase)),
}));

/**
 * Describes the first (action, domain) pair of `power` that no parent power grants. `allowed` is a bitmask of the
 * parent powers to consider. Pairs are checked individually: Create in domain A plus Delete in domain B does not grant
 * Delete in A.
 */
function describeActionExceedingParent(
  power: Power,
  parentPowers: readonly Power[],
  allowed = -1n,
): string | undefined {
  const { byTypeAndFunction, byDomain, byAction } = indexParentPowersByField(parentPowers);
  const candidates = byTypeAndFunction(getPowerTypeAndFunctionKey(power)) & allowed;
  const granting = power.action.map((action) => candidates & byAction(foldCase(action)));
  for (const [position, key] of getPowerDomainIndexKeys(power).entries()) {
    const [domain, inDomain] = [power.domain[position], byDomain(key)];
    const excess = power.action[granting.findIndex((powers) => (powers & inDomain) === 0n)];
    if (excess === undefined) continue;
    const where = domain === undefined ? 'without a domain' : `in ${quoteUntrustedValue(domain)}`;
    return `${quoteUntrustedValue(excess)} on ${quoteUntrustedValue(power.function)} ${where}`;
  }
  return undefined;
}

function powerExceedsParentRefusal(power: Power, excess: string, why: string, fix: string): Refusal {
  return new Refusal('power_exceeds_source', `Power ${quoteUntrustedValue(power.id)} grants ${excess}, ${why}`, {
    fix,
  });
}

/** Throws if a delegated power has a type, domain, function or action that the parent's powers do not grant. */
export function checkPowerSubsetIgnoringExtensions(power: Power, parentPowers: readonly Power[]): void {
  const excess = describeActionExceedingParent(power, parentPowers);
  if (excess === undefined) return;
  const why = `and no ${quoteUntrustedValue(power.type)} power of its parent does.`;
  throw powerExceedsParentRefusal(power, excess, why, 'Delegate only what the parent credential grants.');
}

/**
 * Throws if a delegated power exceeds the parent's powers. A parent power counts only if the delegated power repeats
 * all its extension fields unchanged.
 */
export function checkPowerWithinParent(
  power: Power,
  parentPowers: readonly Power[],
  ignored: readonly IgnoredPower[] = [],
): void {
  const dropped = parentPowers.map((parentPower) => findOmittedOrChangedPowerExtension(power, parentPower));
  const eligible = dropped.reduce((bits, name, index) => (name ? bits : bits | (1n << BigInt(index))), 0n);
  const excess = describeActionExceedingParent(power, parentPowers, eligible);
  if (excess === undefined) return;
  checkPowerSubsetIgnoringExtensions(power, [...parentPowers, ...ignored]);

  const fix = "Repeat each member of the parent's power, with the same value.";
  const hasSameTypeAndFunction = (parentPower: Power): boolean =>
    getPowerTypeAndFunctionKey(parentPower) === getPowerTypeAndFunctionKey(power);
  const unusable =
    describeActionExceedingParent(power, parentPowers) === undefined ? undefined : ignored.find(hasSameTypeAndFunction);
  if (unusable) {
    throw powerExceedsParentRefusal(
      power,
      excess,
      `which its parent does not. There: ${explainIgnoredPower(unusable)}`,
      fix,
    );
  }
  const member =
    dropped[parentPowers.findIndex((parentPower, index) => dropped[index] && hasSameTypeAndFunction(parentPower))];
  throw powerExceedsParentRefusal(
    power,
    excess,
    `but does not repeat the ${quoteUntrustedValue(member)} of its parent's power.`,
    fix,
  );
}
