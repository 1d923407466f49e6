import { Refusal } from '../../common/refusal.js';
import { quoteUntrustedValue } from '../../common/text.js';
import type { MandateKind } from '../../mandate/model.js';
import { includesCredentialType, stripIssuerDependentIriPrefix } from '../../mandate/taxonomy.js';
import type { ClientCredentialTypeOptions, AudienceAndExtraTypeOptions } from '../options.js';
import { CREDENTIAL_FORMAT_HANDLERS, type CredentialFormat } from '../formats/index.js';

const EMPLOYEE_TYPE_PATTERN = /^(LEARCredentialEmployee|learcredential\.employee\..+|eu\.europa\.ec\.eudi\.lce\.1)$/;
const MACHINE_TYPE_PATTERN = /^(LEARCredentialMachine|learcredential\.machine\..+|eu\.europa\.ec\.eudi\.lcm\.1)$/;

// The exact standard type names. The type patterns are broader, and also match invented names such as
// learcredential.employee.auditor.1.
const STANDARD_LEAR_TYPE_NAMES: Record<MandateKind, string[]> = {
  employee: [
    'LEARCredential',
    'LEARCredentialEmployee',
    'learcredential.employee.w3c.4',
    'learcredential.employee.sd.1',
    'eu.europa.ec.eudi.lce.1',
  ],
  machine: [
    'LEARCredentialMachine',
    'learcredential.machine.w3c.3',
    'learcredential.machine.sd.1',
    'eu.europa.ec.eudi.lcm.1',
  ],
};

/** True if the type is a standard name for an employee or machine LEARCredential, and so implies no additional role. */
export const isStandardLearTypeName = (type: string, kind: MandateKind): boolean =>
  STANDARD_LEAR_TYPE_NAMES[kind].includes(stripIssuerDependentIriPrefix(type));

const getLastIriSegment = (iri: string): string => iri.slice(Math.max(iri.lastIndexOf('#'), iri.lastIndexOf('/')) + 1);

function isCredentialTypeOfMandateKind(type: string, kind: MandateKind): boolean {
  const name = stripIssuerDependentIriPrefix(type);
  return kind === 'machine'
    ? MACHINE_TYPE_PATTERN.test(name)
    : EMPLOYEE_TYPE_PATTERN.test(name) || name === 'LEARCredential';
}

/**
 * Classifies a credential as employee or machine by its types; returns undefined if it is not a LEARCredential. A type
 * in `extraTypes` means employee, unless it is the IRI of a machine type.
 */
export function findMandateKind(
  types: string[],
  field: string,
  format: CredentialFormat,
  extraTypes: readonly string[],
): MandateKind | undefined {
  const compactTypes = types.map(stripIssuerDependentIriPrefix);
  const hasType = (extra: string): boolean =>
    compactTypes.includes(stripIssuerDependentIriPrefix(extra)) ||
    (CREDENTIAL_FORMAT_HANDLERS[format].usesJsonLdTerms && compactTypes.includes(getLastIriSegment(extra)));
  const extras = extraTypes.filter(hasType);
  const names = [...compactTypes, ...extras.map(getLastIriSegment)];
  const machine = names.some((name) => MACHINE_TYPE_PATTERN.test(name));
  if (machine && names.some((name) => EMPLOYEE_TYPE_PATTERN.test(name))) {
    throw new Refusal('malformed', `${field} names both an employee's and a machine's credential.`);
  }
  if (machine) return 'machine';
  return extras.length > 0 || compactTypes.some((name) => isCredentialTypeOfMandateKind(name, 'employee'))
    ? 'employee'
    : undefined;
}

/** Filters the type names from clients' `credentialTypes` down to the names that are not LEARCredential types. */
export const keepNonLearCredentialTypes = (names: readonly string[]): string[] =>
  [...new Set(names)].filter(
    (name) =>
      !/^(LEARCredential)?(employee|machine)$/i.test(name) &&
      !isCredentialTypeOfMandateKind(name, 'employee') &&
      !isCredentialTypeOfMandateKind(name, 'machine'),
  );

export function readMandateKind(
  types: string[],
  field: string,
  format: CredentialFormat,
  { extraTypes = [], clientTypes = [] }: AudienceAndExtraTypeOptions & ClientCredentialTypeOptions,
): { kind: MandateKind; onlyAs?: string[] } {
  const kind = findMandateKind(types, field, format, extraTypes);
  if (kind) return { kind };
  const onlyAs = clientTypes.filter((type) => includesCredentialType(types, type));
  if (onlyAs.length > 0) return { kind: 'employee', onlyAs };
  const foundTypes = quoteUntrustedValue(types.length > 0 ? types : undefined);
  throw new Refusal('unsupported', `This is not a LEARCredential: ${field} holds ${foundTypes}.`, {
    fix: 'Present a LEARCredential for an employee or a machine. If it is one, the operator can add its type to wallet.extraTypes.',
  });
}
