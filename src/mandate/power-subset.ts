import { Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { quote } from '../common/text.js';
import { explainIgnored, findDroppedExtension } from './extensions.js';
import type { IgnoredPower, Power } from './model.js';
import { normalizeDomain, foldCase } from './taxonomy.js';

/**
 * Builds an index from a name to a bitmask of the powers that contain the name. Comparing all names pairwise could take
 * millions of steps.
 */
function buildBitmaskIndex(powers: readonly Power[], getNames: (power: Power) => string[]): (name: string) => bigint {
  const bits = new Map<string, bigint>();
  powers.forEach((power, index) => {
    for (const name of getNames(power)) bits.set(name, (bits.get(name) ?? 0n) | (1n << BigInt(index)));
  });
  return (name) => bits.get(name) ?? 0n;
}

const getTypeAndFunctionKey = (power: Power): string => JSON.stringify([power.type, power.function].map(foldCase));

// A delegated power without a domain is covered only by a parent power without a domain.
const getDomainKeys = ({ type, domain }: Power): string[] =>
  domain.length > 0 ? domain.map((name) => `in ${normalizeDomain(type, name)}`) : ['none'];

const getPowerIndex = memoizeWeak((parentPowers: readonly Power[]) => ({
  byTypeAndFunction: buildBitmaskIndex(parentPowers, (power) => [getTypeAndFunctionKey(power)]),
  byDomain: buildBitmaskIndex(parentPowers, getDomainKeys),
  byAction: buildBitmaskIndex(parentPowers, (power) => power.action.map(foldCase)),
}));

/**
 * Describes the first (action, domain) pair of `power` that no parent power grants. `allowed` is a bitmask of the
 * parent powers to consider. Pairs are checked individually: Create in domain A plus Delete in domain B does not grant
 * Delete in A.
 */
function findExcess(power: Power, parentPowers: readonly Power[], allowed = -1n): string | undefined {
  const { byTypeAndFunction, byDomain, byAction } = getPowerIndex(parentPowers);
  const candidates = byTypeAndFunction(getTypeAndFunctionKey(power)) & allowed;
  const granting = power.action.map((action) => candidates & byAction(foldCase(action)));
  for (const [position, key] of getDomainKeys(power).entries()) {
    const [domain, inDomain] = [power.domain[position], byDomain(key)];
    const excess = power.action[granting.findIndex((powers) => (powers & inDomain) === 0n)];
    if (excess === undefined) continue;
    const where = domain === undefined ? 'without a domain' : `in ${quote(domain)}`;
    return `${quote(excess)} on ${quote(power.function)} ${where}`;
  }
  return undefined;
}

function powerExceedsSourceRefusal(power: Power, excess: string, why: string, fix: string): Refusal {
  return new Refusal('power_exceeds_source', `Power ${quote(power.id)} grants ${excess}, ${why}`, { fix });
}

/** Throws if a delegated power has a type, domain, function or action that the parent's powers do not grant. */
export function checkPowerIsSubset(power: Power, parentPowers: readonly Power[]): void {
  const excess = findExcess(power, parentPowers);
  if (excess === undefined) return;
  const why = `and no ${quote(power.type)} power of its parent does.`;
  throw powerExceedsSourceRefusal(power, excess, why, 'Delegate only what the parent credential grants.');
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
  const dropped = parentPowers.map((parentPower) => findDroppedExtension(power, parentPower));
  const eligible = dropped.reduce((bits, name, index) => (name ? bits : bits | (1n << BigInt(index))), 0n);
  const excess = findExcess(power, parentPowers, eligible);
  if (excess === undefined) return;
  checkPowerIsSubset(power, [...parentPowers, ...ignored]);

  const fix = "Repeat each member of the parent's power, with the same value.";
  const hasSameTypeAndFunction = (parentPower: Power): boolean =>
    getTypeAndFunctionKey(parentPower) === getTypeAndFunctionKey(power);
  const unusable = findExcess(power, parentPowers) === undefined ? undefined : ignored.find(hasSameTypeAndFunction);
  if (unusable) {
    throw powerExceedsSourceRefusal(
      power,
      excess,
      `which its parent does not. There: ${explainIgnored(unusable)}`,
      fix,
    );
  }
  const member =
    dropped[parentPowers.findIndex((parentPower, index) => dropped[index] && hasSameTypeAndFunction(parentPower))];
  throw powerExceedsSourceRefusal(
    power,
    excess,
    `but does not repeat the ${quote(member)} of its parent's power.`,
    fix,
  );
}
