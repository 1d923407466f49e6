import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import { explainIgnored, IGNORED_POWER_FIX } from './extensions.js';
import { grants, serviceScopes, type PowerScope } from './grants.js';
import { LEGACY_TYPE_NAMES, type IgnoredPower, type MandateKind, type Power } from './model.js';
import { includesCredentialType, isOrganizationId, equalsIgnoreCase, isSameOrganization } from './taxonomy.js';

export interface RequiredPower {
  function: string;
  /** All of these are needed; they may come from different powers. */
  action: string[];
  /** Without it, `Domain`; or `Organization` for the operator's organisation, or for one whose id is `domain`. */
  type?: string;
  /** Without it, any of the client's domains will do. */
  domain?: string;
}

/** Whose services a client or a site is part of. */
export interface ClientScope {
  /** `gate.organization`. */
  organization?: string | undefined;
  /** The client's `domains`. */
  domains?: readonly string[] | undefined;
}

/** What a client asks of a mandate, beyond its being valid. */
export interface MandateRequirements {
  /** All of these. */
  powers: RequiredPower[];
  /** One of these, if there are any: a kind, a legacy type name, or any `type` or `vct`. */
  credentialTypes: string[];
  participant: boolean;
}

export interface CredentialTypes {
  kind: MandateKind;
  types: readonly string[];
  onlyAs?: readonly string[];
  parents?: readonly CredentialTypes[];
}

interface MandateCapabilities extends CredentialTypes {
  powers: readonly Power[];
  ignoredPowers?: readonly IgnoredPower[] | undefined;
  /** Undefined where no list could say. */
  participant?: boolean | undefined;
}

/** The scopes of a domain that is named without a type. `DOME` is no organisation, so it takes only `Domain` powers. */
function getDomainScopes(domain: string, { organization }: ClientScope): PowerScope[] {
  const isOrganization = isSameOrganization(domain, organization) || isOrganizationId(domain);
  return serviceScopes({ domain, organization: isOrganization ? domain : undefined });
}

/** Where a power has to apply in order to meet a required one. */
export function requiredScopes({ type, domain }: RequiredPower, client: ClientScope): PowerScope[] {
  const { organization, domains } = client;
  if (type === undefined) {
    if (domain !== undefined) return getDomainScopes(domain, client);
    return domains ? domains.flatMap((entry) => getDomainScopes(entry, client)) : serviceScopes({ organization });
  }
  if (domain !== undefined) return [{ type, domain }];
  if (domains) return domains.map((entry) => ({ type, domain: entry }));
  if (!equalsIgnoreCase(type, 'Organization')) return [{ type }];
  // "Any organisation" would admit a power for another company's services.
  return organization === undefined ? [] : [{ type, domain: organization }];
}

/** The powers that a client may see: those that apply in its `domains`, each with its domain list cut down to them. */
export function visiblePowers(powers: Power[], required: readonly RequiredPower[], client: ClientScope): Power[] {
  const { domains } = client;
  if (!domains) return powers;
  const scopes = [
    ...domains.flatMap((domain) => getDomainScopes(domain, client)),
    ...required.flatMap((entry) => requiredScopes(entry, client)),
  ];
  return powers.flatMap((power) => {
    const clientScopes = domains.map((domain) => ({ type: power.type, domain }));
    const domain = power.domain.filter((name) => {
      const singleDomainPower = { ...power, domain: [name] };
      return grants(singleDomainPower, { scopes: clientScopes }) && grants(singleDomainPower, { scopes });
    });
    return domain.length > 0 ? { ...power, domain } : [];
  });
}

/** A required power with only the actions that are not granted. Empty if it is met. */
function findMissingActions(powers: readonly Power[], required: RequiredPower, client: ClientScope): RequiredPower[] {
  const scopes = requiredScopes(required, client);
  const isGranted = (action?: string): boolean =>
    powers.some((power) => grants(power, { scopes, function: required.function, action }));
  const action = required.action.filter((entry) => !isGranted(entry));
  return action.length === 0 && isGranted() ? [] : [{ ...required, action }];
}

export const meetsRequiredPower = (powers: readonly Power[], required: RequiredPower, client: ClientScope): boolean =>
  findMissingActions(powers, required, client).length === 0;

/** Whether the power has the required function and, if actions are required, one of them. */
export function grantsPartOf(power: Power, required: RequiredPower, scopes: readonly PowerScope[]): boolean {
  const actions = required.action.length > 0 ? required.action : [undefined];
  return actions.some((action) => grants(power, { scopes, function: required.function, action }));
}

function describeRequiredPower({ function: name, action, type, domain }: RequiredPower): string {
  const actions = action.length > 0 ? ` (${action.join(', ')})` : '';
  return `${name}${actions}${domain === undefined ? '' : ` in ${domain}`}${type === undefined ? '' : ` with type ${type}`}`;
}

/** Says what is lacking and, where the mandate seems to have that power, why it does not count. */
function insufficientPowerRefusal(
  capabilities: MandateCapabilities,
  missing: RequiredPower[],
  client: ClientScope,
): Refusal {
  const buildRefusal = (fix: string, cause?: string): Refusal => {
    const message = `The mandate does not grant ${missing.map(describeRequiredPower).join('; ')}.`;
    return new Refusal('insufficient_power', cause === undefined ? message : `${message} ${cause}`, { fix });
  };
  const ignored = capabilities.ignoredPowers?.find((power) =>
    missing.some((required) => grantsPartOf(power, required, requiredScopes(required, client))),
  );
  if (ignored) return buildRefusal(IGNORED_POWER_FIX, explainIgnored(ignored));

  const askRepresentative = "Ask the organisation's legal representative for a credential with that power.";
  const otherType = capabilities.powers.find((power) =>
    missing.some(
      (required) =>
        !(equalsIgnoreCase(power.type, 'Domain') && equalsIgnoreCase(required.type ?? 'Domain', 'Domain')) &&
        grantsPartOf(power, required, [{ type: power.type }]),
    ),
  );
  if (!otherType) return buildRefusal(askRepresentative);
  return buildRefusal(
    `${askRepresentative} If that one should count, the operator names its type and domain in the required power, within the client's domains.`,
    `Power ${quote(otherType.id)} is of type ${quote(otherType.type)} for ${quote(otherType.domain)}, which does not count here.`,
  );
}

function checkCredentialType(mandate: CredentialTypes, accepted: readonly string[]): void {
  const { kind, types, parents = [] } = mandate;
  // A parent counts too, or its holder could make a LEARCredential of it by delegating to themselves.
  for (const { onlyAs } of [mandate, ...parents]) {
    if (!onlyAs || onlyAs.some((type) => includesCredentialType(accepted, type))) continue;
    throw new Refusal('unsupported', `The mandate rests on a ${quote(onlyAs)}, which this app does not take.`, {
      fix: 'Present a LEARCredential for an employee or a machine.',
    });
  }
  if (
    accepted.length > 0 &&
    ![kind, LEGACY_TYPE_NAMES[kind], ...types].some((type) => includesCredentialType(accepted, type))
  ) {
    const message = `This app takes credentials of type ${accepted.join(' or ')}; this one is ${quote(types)}.`;
    throw new Refusal('insufficient_power', message, { fix: 'Present a credential of a type that the app takes.' });
  }
}

/** Only the powers that the client may see count. Returns them, or throws a `Refusal`. */
export function checkMandateRequirements(
  capabilities: MandateCapabilities,
  requirements: MandateRequirements,
  client: ClientScope = {},
): Power[] {
  checkCredentialType(capabilities, requirements.credentialTypes);
  const powers = visiblePowers([...capabilities.powers], requirements.powers, client);
  const missing = requirements.powers.flatMap((required) => findMissingActions(powers, required, client));
  if (missing.length > 0) throw insufficientPowerRefusal(capabilities, missing, client);
  if (requirements.participant) checkParticipant(capabilities.participant);
  return powers;
}

function checkParticipant(participant: boolean | undefined): void {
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
