import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { explainIgnoredPower, IGNORED_POWER_FIX_HINT } from './extensions.js';
import { powerMatchesQuery, getServicePowerTypesAndDomains, type PowerTypeAndDomain } from './grants.js';
import { LEGACY_CREDENTIAL_TYPE_NAMES, type IgnoredPower, type MandateKind, type Power } from './model.js';
import { includesCredentialType, isOrganizationId, equalsIgnoreCase, isSameOrganization } from './taxonomy.js';

export interface RequiredPower {
  function: string;
  /** The required actions. Every action must be granted, though not necessarily by the same power. */
  action: string[];
  /**
   * The required power type. If absent, `Domain` powers count, as do `Organization` powers for the operator's
   * organisation or for the organisation whose id is in `domain`.
   */
  type?: string;
  /** The required domain. If absent, any of the client's domains is accepted. */
  domain?: string;
}

/**
 * The organisation and domains that a client or protected site belongs to, which determine the powers that apply there.
 */
export interface ClientOrganizationAndDomains {
  /** The organisation that runs the gateway (the `gate.organization` setting). */
  organization?: string | undefined;
  /** The client's `domains` setting: the power domains that the client serves. */
  domains?: readonly string[] | undefined;
}

/** The conditions that a client places on a valid mandate before allowing a login. */
export interface MandateRequirements {
  /** The mandate must grant all of these powers. */
  powers: RequiredPower[];
  /**
   * If not empty, the credential must match one entry: `employee`, `machine`, a legacy type name, or any `type` or
   * `vct` value.
   */
  credentialTypes: string[];
  participant: boolean;
}

export interface CredentialTypeInfo {
  kind: MandateKind;
  types: readonly string[];
  onlyAs?: readonly string[];
  parents?: readonly CredentialTypeInfo[];
}

interface MandatePowersAndTypes extends CredentialTypeInfo {
  powers: readonly Power[];
  ignoredPowers?: readonly IgnoredPower[] | undefined;
  /** Whether the organisation is a participant; undefined if no participant list could be read. */
  participant?: boolean | undefined;
}

/**
 * Returns the scopes for a domain that is required without a power type. `Organization` powers count only if the domain
 * is an organisation id, which `DOME` is not.
 */
function toPowerTypeAndDomainPairs(
  domain: string,
  { organization }: ClientOrganizationAndDomains,
): PowerTypeAndDomain[] {
  const isOrganization = isSameOrganization(domain, organization) || isOrganizationId(domain);
  return getServicePowerTypesAndDomains({ domain, organization: isOrganization ? domain : undefined });
}

/** Returns the scopes (power type and domain) in which a power must apply to satisfy a required power. */
export function getAcceptedPowerTypesAndDomains(
  { type, domain }: RequiredPower,
  client: ClientOrganizationAndDomains,
): PowerTypeAndDomain[] {
  const { organization, domains } = client;
  if (type === undefined) {
    if (domain !== undefined) return toPowerTypeAndDomainPairs(domain, client);
    return domains
      ? domains.flatMap((entry) => toPowerTypeAndDomainPairs(entry, client))
      : getServicePowerTypesAndDomains({ organization });
  }
  if (domain !== undefined) return [{ type, domain }];
  if (domains) return domains.map((entry) => ({ type, domain: entry }));
  if (!equalsIgnoreCase(type, 'Organization')) return [{ type }];
  // If the operator's organisation is not configured, no `Organization` power matches. Matching any organisation would
  // accept a power meant for another company's services.
  return organization === undefined ? [] : [{ type, domain: organization }];
}

/**
 * Returns the powers that a client may see: the powers that apply in the client's `domains`, with all other domains
 * removed.
 */
export function filterPowersVisibleToClient(
  powers: Power[],
  required: readonly RequiredPower[],
  client: ClientOrganizationAndDomains,
): Power[] {
  const { domains } = client;
  if (!domains) return powers;
  const scopes = [
    ...domains.flatMap((domain) => toPowerTypeAndDomainPairs(domain, client)),
    ...required.flatMap((entry) => getAcceptedPowerTypesAndDomains(entry, client)),
  ];
  return powers.flatMap((power) => {
    const clientScopes = domains.map((domain) => ({ type: power.type, domain }));
    const domain = power.domain.filter((name) => {
      const singleDomainPower = { ...power, domain: [name] };
      return (
        powerMatchesQuery(singleDomainPower, { scopes: clientScopes }) &&
        powerMatchesQuery(singleDomainPower, { scopes })
      );
    });
    return domain.length > 0 ? { ...power, domain } : [];
  });
}

/** Returns the required power reduced to its missing actions, or an empty array if the requirement is met. */
function findMissingActions(
  powers: readonly Power[],
  required: RequiredPower,
  client: ClientOrganizationAndDomains,
): RequiredPower[] {
  const scopes = getAcceptedPowerTypesAndDomains(required, client);
  const isGranted = (action?: string): boolean =>
    powers.some((power) => powerMatchesQuery(power, { scopes, function: required.function, action }));
  const action = required.action.filter((entry) => !isGranted(entry));
  return action.length === 0 && isGranted() ? [] : [{ ...required, action }];
}

export const meetsRequiredPower = (
  powers: readonly Power[],
  required: RequiredPower,
  client: ClientOrganizationAndDomains,
): boolean => findMissingActions(powers, required, client).length === 0;

/** True if the power has the required function and grants at least one of the required actions, if any are listed. */
export function grantsAnyRequiredAction(
  power: Power,
  required: RequiredPower,
  scopes: readonly PowerTypeAndDomain[],
): boolean {
  const actions = required.action.length > 0 ? required.action : [undefined];
  return actions.some((action) => powerMatchesQuery(power, { scopes, function: required.function, action }));
}

function describeRequiredPower({ function: name, action, type, domain }: RequiredPower): string {
  const actions = action.length > 0 ? ` (${action.join(', ')})` : '';
  return `${name}${actions}${domain === undefined ? '' : ` in ${domain}`}${type === undefined ? '' : ` with type ${type}`}`;
}

/**
 * Builds the refusal that lists the missing powers. If the mandate has a similar power that does not count, the message
 * explains why.
 */
function insufficientPowerRefusal(
  capabilities: MandatePowersAndTypes,
  missing: RequiredPower[],
  client: ClientOrganizationAndDomains,
): Refusal {
  const buildRefusal = (fix: string, cause?: string): Refusal => {
    const message = `The mandate does not grant ${missing.map(describeRequiredPower).join('; ')}.`;
    return new Refusal('insufficient_power', cause === undefined ? message : `${message} ${cause}`, { fix });
  };
  const ignored = capabilities.ignoredPowers?.find((power) =>
    missing.some((required) =>
      grantsAnyRequiredAction(power, required, getAcceptedPowerTypesAndDomains(required, client)),
    ),
  );
  if (ignored) return buildRefusal(IGNORED_POWER_FIX_HINT, explainIgnoredPower(ignored));

  const askRepresentative = "Ask the organisation's legal representative for a credential with that power.";
  const otherType = capabilities.powers.find((power) =>
    missing.some(
      (required) =>
        !(equalsIgnoreCase(power.type, 'Domain') && equalsIgnoreCase(required.type ?? 'Domain', 'Domain')) &&
        grantsAnyRequiredAction(power, required, [{ type: power.type }]),
    ),
  );
  if (!otherType) return buildRefusal(askRepresentative);
  return buildRefusal(
    `${askRepresentative} If that one should count, the operator names its type and domain in the required power, within the client's domains.`,
    `Power ${quoteUntrustedValue(otherType.id)} is of type ${quoteUntrustedValue(otherType.type)} for ${quoteUntrustedValue(otherType.domain)}, which does not count here.`,
  );
}

function checkCredentialType(mandate: CredentialTypeInfo, accepted: readonly string[]): void {
  const { kind, types, parents = [] } = mandate;
  // Check the parent credentials' types too. Otherwise the holder of a client-specific credential could turn it into a
  // LEARCredential by delegating to themselves.
  for (const { onlyAs } of [mandate, ...parents]) {
    if (!onlyAs || onlyAs.some((type) => includesCredentialType(accepted, type))) continue;
    throw new Refusal(
      'unsupported',
      `The mandate rests on a ${quoteUntrustedValue(onlyAs)}, which this app does not take.`,
      {
        fix: 'Present a LEARCredential for an employee or a machine.',
      },
    );
  }
  if (
    accepted.length > 0 &&
    ![kind, LEGACY_CREDENTIAL_TYPE_NAMES[kind], ...types].some((type) => includesCredentialType(accepted, type))
  ) {
    const message = `This app takes credentials of type ${accepted.join(' or ')}; this one is ${quoteUntrustedValue(types)}.`;
    throw new Refusal('insufficient_power', message, { fix: 'Present a credential of a type that the app takes.' });
  }
}

/**
 * Checks a mandate against a client's requirements, counting only the powers visible to that client. Returns the
 * visible powers, or throws a `Refusal`.
 */
export function checkMandateRequirements(
  capabilities: MandatePowersAndTypes,
  requirements: MandateRequirements,
  client: ClientOrganizationAndDomains = {},
): Power[] {
  checkCredentialType(capabilities, requirements.credentialTypes);
  const powers = filterPowersVisibleToClient([...capabilities.powers], requirements.powers, client);
  const missing = requirements.powers.flatMap((required) => findMissingActions(powers, required, client));
  if (missing.length > 0) throw insufficientPowerRefusal(capabilities, missing, client);
  if (requirements.participant) assertOrganizationIsParticipant(capabilities.participant);
  return powers;
}

function assertOrganizationIsParticipant(participant: boolean | undefined): void {
  if (participant === true) return;
  if (participant === false) {
    throw new Refusal('organization_not_participant', 'The organisation is not on the list of participants.', {
      fix: "Complete the organisation's onboarding first.",
    });
  }
  throw new Refusal('organization_not_participant', 'No list of participants could be consulted.', {
    fix: 'Try again later. If this lasts, the operator should check trust.participants.',
    transient: true,
  });
}
