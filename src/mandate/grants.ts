// The one rule for whether a power grants something: docs/mandate.md, "What a power grants".
import type { Power } from './model.js';
import { powerAppliesInDomain, includesIgnoreCase, equalsIgnoreCase } from './taxonomy.js';

/** Where a power has to apply. Without `domain`, a power of this type counts in any domain or in none. */
export interface PowerScope {
  type: string;
  domain?: string | undefined;
}

/** What is asked of a power. Without `function` or `action`, any will do. */
export interface PowerQuery {
  /** The power has to apply in one of these. */
  scopes: readonly PowerScope[];
  function?: string | undefined;
  action?: string | undefined;
}

export function grants(power: Power, { scopes, function: name, action }: PowerQuery): boolean {
  return (
    (name === undefined || equalsIgnoreCase(power.function, name)) &&
    (action === undefined || includesIgnoreCase(power.action, action)) &&
    scopes.some(
      ({ type, domain }) =>
        equalsIgnoreCase(power.type, type) && (domain === undefined || powerAppliesInDomain(power, domain)),
    )
  );
}

/** The scopes of a service that is in `domain`, and that `organization` runs. */
export function serviceScopes({ domain, organization }: { domain?: string; organization?: string }): PowerScope[] {
  const scopes: PowerScope[] = [{ type: 'Domain', domain }];
  if (organization !== undefined) scopes.push({ type: 'Organization', domain: organization });
  return scopes;
}
