import { isDeepStrictEqual } from 'node:util';
import { isObject, toArray, type JsonObject } from '../../common/json.js';
import type { Accepted, VerifiedMandate } from '../../credential/verdict.js';
import { LEGACY_CREDENTIAL_TYPE_NAMES, type Power } from '../../mandate/model.js';
import {
  getFieldInAnySpelling,
  hasMisplacedPowerFields,
  MANDATE_FIELD_NAMES,
  toObjectOrEmpty,
  omitFieldsInAnySpelling,
  locateMandate,
  withMandateInSubject,
  removePowersAndUnverifiedTypes,
} from './vc-fields.js';

const POWER_FIELDS = ['type', 'domain', 'function', 'action'] as const;

/**
 * Returns a function that finds a verified power's JSON in the credential, and adds its extensions under their
 * configured names.
 */
function createIssuedPowerLookup({ document, mandate }: Accepted): (power: Power) => JsonObject {
  const issued = toArray(getFieldInAnySpelling(locateMandate(document).mandate, 'power'));
  return ({ id, extensions }) => ({
    ...toObjectOrEmpty(issued[mandate.powers.findIndex((power) => power.id === id)]),
    ...extensions,
  });
}

/**
 * Builds the `vc` claim, which is normally the credential as issued. The credential is sanitised if a delegator signed
 * it, or if it could show a power outside the client's domains, a power that grants nothing, or an extension spelt
 * differently from the configured name.
 */
export function buildVcClaim(verdict: Accepted, powers: Power[], domains: string[] | undefined): JsonObject {
  const { powers: verified, ignoredPowers, signer } = verdict.mandate;
  const issued = getFieldInAnySpelling(locateMandate(verdict.document).mandate, 'power');
  const withExtensions = verified.map(createIssuedPowerLookup(verdict));
  const respelled =
    verified.some(({ extensions }) => extensions) && !isDeepStrictEqual(withExtensions, toArray(issued));
  const clientSeesAllPowers = JSON.stringify(powers) === JSON.stringify(verified);
  const mustHidePowers =
    !clientSeesAllPowers ||
    ignoredPowers !== undefined ||
    (domains !== undefined && hasMisplacedPowerFields(verdict.document));
  if (!mustHidePowers && !respelled && signer.standing !== 'delegator') return verdict.document;

  let power = respelled ? withExtensions : issued;
  if (!clientSeesAllPowers) power = powers.map(({ extensions, ...standard }) => ({ ...standard, ...extensions }));
  const document = removePowersAndUnverifiedTypes(verdict);
  const { location, subject, mandate } = locateMandate(document);
  if (location === 'top') return { ...document, power };
  if (location === 'mandate') {
    return { ...omitFieldsInAnySpelling(document, ['mandate']), mandate: { ...mandate, power } };
  }
  return withMandateInSubject(document, subject, { ...mandate, power });
}

function toDomePower(power: Power, issued: JsonObject): JsonObject {
  // DOME's apps parse a power's `domain` as a string, and accept its `action` as a string or an array.
  const domain = power.domain.length > 1 ? power.domain : power.domain[0];
  const action = typeof getFieldInAnySpelling(issued, 'action') === 'string' ? power.action[0] : power.action;
  const values = { type: power.type, domain, function: power.function, action };
  const aliases = Object.fromEntries(POWER_FIELDS.map((name) => [`tmf_${name}`, values[name]]));
  return { ...omitFieldsInAnySpelling(issued, POWER_FIELDS), id: power.id, ...values, ...aliases };
}

/**
 * Builds the credential's `issuer` from the organisation that the signer is authorised to represent, because DOME's
 * marketplace grants administrator rights if the issuer is its operator. A delegator's certificate is not used, as it
 * may name an employer that the delegator cannot represent.
 */
function toDomeIssuer(document: JsonObject, { signer, organization }: VerifiedMandate): unknown {
  const byDelegator = signer.standing === 'delegator';
  const id = `did:elsi:${byDelegator ? organization.id : (signer.organization ?? organization.id)}`;
  const statedIssuer = getFieldInAnySpelling(document, 'issuer');
  if (!isObject(statedIssuer)) return id;
  return byDelegator ? { id } : { ...omitFieldsInAnySpelling(statedIssuer, ['id']), id };
}

/**
 * Builds the `vc` claim with the type and field names that DOME's apps read. Those apps authorise by the `vc` claim
 * alone, so its issuer, holder, organisation and powers are replaced with the verified values.
 */
export function buildDomeVcClaim(verdict: Accepted, powers: Power[]): JsonObject {
  const { mandate: verified } = verdict;
  const document = removePowersAndUnverifiedTypes(verdict);
  const { subject, mandate } = locateMandate(document);
  const { id, givenName, familyName, email } = verified.mandatee;
  const findIssuedPower = createIssuedPowerLookup(verdict);
  const mandator = toObjectOrEmpty(getFieldInAnySpelling(mandate, 'mandator'));

  const domeMandate = {
    ...omitFieldsInAnySpelling(mandate, ['mandatee', 'mandator']),
    mandatee: {
      ...omitFieldsInAnySpelling(toObjectOrEmpty(getFieldInAnySpelling(mandate, 'mandatee')), [
        'id',
        'firstname',
        'lastname',
      ]),
      id,
      ...(email !== undefined && { email }),
      firstName: givenName,
      lastName: familyName,
      first_name: givenName,
      last_name: familyName,
    },
    mandator: {
      ...omitFieldsInAnySpelling(mandator, ['organizationidentifier', 'organization']),
      organizationIdentifier: verified.organization.id,
      organization: verified.organization.name ?? getFieldInAnySpelling(mandator, 'organization'),
    },
    power: powers.map((power) => toDomePower(power, findIssuedPower(power))),
  };
  // DOME's apps choose a parser by the legacy type name, so only the legacy name for this kind of credential may
  // appear.
  const nonLegacyTypes = verified.types.filter((type) => !Object.values(LEGACY_CREDENTIAL_TYPE_NAMES).includes(type));
  const type = [...new Set([LEGACY_CREDENTIAL_TYPE_NAMES[verified.kind], 'VerifiableCredential', ...nonLegacyTypes])];
  const otherFields = omitFieldsInAnySpelling(document, [...MANDATE_FIELD_NAMES, 'type', 'issuer']);
  return {
    ...withMandateInSubject(otherFields, subject, domeMandate),
    id: document.id ?? verified.credentialId,
    type,
    issuer: toDomeIssuer(document, verified),
  };
}
