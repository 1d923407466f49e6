// The single rule that decides whether a power grants a function and action (docs/mandate.md, "What a power grants").
import type { Power } from './model.js';
import { powerAppliesInDomain, includesIgnoreCase, equalsIgnoreCase } from './taxonomy.js';

/** A power type and domain in which a power must apply. If `domain` is absent, any power of that type matches. */
export interface PowerTypeAndDomain {
  type: string;
  domain?: string | undefined;
}

/** The conditions that a power must meet. An absent `function` or `action` matches any value. */
export interface PowerQuery {
  /** The power must apply in at least one of these scopes. */
  scopes: readonly PowerTypeAndDomain[];
  function?: string | undefined;
  action?: string | undefined;
}

export function powerMatchesQuery(power: Power, { scopes, function: name, action }: PowerQuery): boolean {
  return (
    (name === undefined || equalsIgnoreCase(power.function, name)) &&
    (action === undefined || includesIgnoreCase(power.action, action)) &&
    scopes.some(
      ({ type, domain }) =>
        equalsIgnoreCase(power.type, type) && (domain === undefined || powerAppliesInDomain(power, domain)),
    )
  );
}

/**
 * Returns the scopes in which a power applies to a service, given the service's domain and the organisation that runs
 * the service.
 */
export function getServicePowerTypesAndDomains({
  domain,
  organization,
}: {
  domain?: string;
  organization?: string;
}): PowerTypeAndDomain[] {
  const scopes: PowerTypeAndDomain[] = [{ type: 'Domain', domain }];
  if (organization !== undefined) scopes.push({ type: 'Organization', domain: organization });
  return scopes;
}
