import { isDeepStrictEqual } from 'node:util';
import { isObject, toArray, type JsonObject } from '../../common/json.js';
import type { Accepted, VerifiedMandate } from '../../credential/verdict.js';
import { LEGACY_TYPE_NAMES, type Power } from '../../mandate/model.js';
import {
  getFieldInAnySpelling,
  hasUnverifiedPowers,
  MANDATE_FIELD_NAMES,
  toObjectOrEmpty,
  omitFields,
  locateMandate,
  withMandateInSubject,
  removeUnverifiedFields,
} from './vc-fields.js';

const POWER_FIELDS = ['type', 'domain', 'function', 'action'] as const;

/** Finds a verified power's object in the credential, and gives it its extensions under the operator's spelling. */
function writtenPowers({ document, mandate }: Accepted): (power: Power) => JsonObject {
  const written = toArray(getFieldInAnySpelling(locateMandate(document).mandate, 'power'));
  return ({ id, extensions }) => ({
    ...toObjectOrEmpty(written[mandate.powers.findIndex((power) => power.id === id)]),
    ...extensions,
  });
}

/**
 * The credential as it was issued, unless a delegator wrote it, or it could show a power outside the client's domains, one
 * that grants nothing, or a limit under a name that apps do not look for.
 */
export function buildVcClaim(verdict: Accepted, powers: Power[], domains: string[] | undefined): JsonObject {
  const { powers: verified, ignoredPowers, signer } = verdict.mandate;
  const written = getFieldInAnySpelling(locateMandate(verdict.document).mandate, 'power');
  const withExtensions = verified.map(writtenPowers(verdict));
  const respelled =
    verified.some(({ extensions }) => extensions) && !isDeepStrictEqual(withExtensions, toArray(written));
  const seesAll = JSON.stringify(powers) === JSON.stringify(verified);
  const hides =
    !seesAll || ignoredPowers !== undefined || (domains !== undefined && hasUnverifiedPowers(verdict.document));
  if (!hides && !respelled && signer.standing !== 'delegator') return verdict.document;

  let power = respelled ? withExtensions : written;
  if (!seesAll) power = powers.map(({ extensions, ...standard }) => ({ ...standard, ...extensions }));
  const document = removeUnverifiedFields(verdict);
  const { location, subject, mandate } = locateMandate(document);
  if (location === 'top') return { ...document, power };
  if (location === 'mandate') return { ...omitFields(document, ['mandate']), mandate: { ...mandate, power } };
  return withMandateInSubject(document, subject, { ...mandate, power });
}

function toDomePower(power: Power, written: JsonObject): JsonObject {
  // DOME's apps bind `domain` to a string, and take `action` as a string or a list.
  const domain = power.domain.length > 1 ? power.domain : power.domain[0];
  const action = typeof getFieldInAnySpelling(written, 'action') === 'string' ? power.action[0] : power.action;
  const values = { type: power.type, domain, function: power.function, action };
  const aliases = Object.fromEntries(POWER_FIELDS.map((name) => [`tmf_${name}`, values[name]]));
  return { ...omitFields(written, POWER_FIELDS), id: power.id, ...values, ...aliases };
}

/**
 * The marketplace makes an administrator of whoever has its operator's id here, so it is the organisation in whose name
 * the signer may speak. A delegator's certificate may name an employer for whom they may not.
 */
function toDomeIssuer(document: JsonObject, { signer, organization }: VerifiedMandate): unknown {
  const byDelegator = signer.standing === 'delegator';
  const id = `did:elsi:${byDelegator ? organization.id : (signer.organization ?? organization.id)}`;
  const stated = getFieldInAnySpelling(document, 'issuer');
  if (!isObject(stated)) return id;
  return byDelegator ? { id } : { ...omitFields(stated, ['id']), id };
}

/**
 * Any shape of credential, under the type and field names that DOME's apps read. They act on this claim and not on the
 * token's own, so the issuer, holder, organisation and powers in it are the verified ones.
 */
export function buildDomeVcClaim(verdict: Accepted, powers: Power[]): JsonObject {
  const { mandate: verified } = verdict;
  const document = removeUnverifiedFields(verdict);
  const { subject, mandate } = locateMandate(document);
  const { id, givenName, familyName, email } = verified.mandatee;
  const writtenAs = writtenPowers(verdict);
  const mandator = toObjectOrEmpty(getFieldInAnySpelling(mandate, 'mandator'));

  const legacy = {
    ...omitFields(mandate, ['mandatee', 'mandator']),
    mandatee: {
      ...omitFields(toObjectOrEmpty(getFieldInAnySpelling(mandate, 'mandatee')), ['id', 'firstname', 'lastname']),
      id,
      ...(email !== undefined && { email }),
      firstName: givenName,
      lastName: familyName,
      first_name: givenName,
      last_name: familyName,
    },
    mandator: {
      ...omitFields(mandator, ['organizationidentifier', 'organization']),
      organizationIdentifier: verified.organization.id,
      organization: verified.organization.name ?? getFieldInAnySpelling(mandator, 'organization'),
    },
    power: powers.map((power) => toDomePower(power, writtenAs(power))),
  };
  // An app picks its reader by the legacy name, so the other kind's must not be there.
  const others = verified.types.filter((type) => !Object.values(LEGACY_TYPE_NAMES).includes(type));
  const type = [...new Set([LEGACY_TYPE_NAMES[verified.kind], 'VerifiableCredential', ...others])];
  const rest = omitFields(document, [...MANDATE_FIELD_NAMES, 'type', 'issuer']);
  return {
    ...withMandateInSubject(rest, subject, legacy),
    id: document.id ?? verified.credentialId,
    type,
    issuer: toDomeIssuer(document, verified),
  };
}
