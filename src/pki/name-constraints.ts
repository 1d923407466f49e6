// Checks a certificate's names against the name constraints of its CAs: RFC 5280 §4.2.1.10.
import { quoteUntrustedValue } from '../common/text.js';
import type { Certificate } from './certificate.js';
import { constructedContextTag, DerError, primitiveContextTag, type Der } from './der.js';
import { EXTENSION_OID } from './extensions.js';
import { toDirectoryName, readGeneralName, readGeneralNames, type GeneralName } from './name.js';

export interface NameConstraints {
  ca: Certificate;
  permitted: GeneralName[];
  excluded: GeneralName[];
}

const MAX_NAME_CONSTRAINT_COMPARISONS = 25_000;

const readNameConstraintSubtrees = (der: Der | undefined): GeneralName[] =>
  (der?.items(der.tag) ?? []).map((subtree) => {
    const fields = subtree.fields();
    const base = readGeneralName(fields.next());
    if (fields.optional(primitiveContextTag(0))?.unsignedInteger(primitiveContextTag(0)) || !fields.done) {
      throw new DerError('a subtree has a minimum or a maximum');
    }
    return base;
  });

export const readNameConstraints = (ca: Certificate): NameConstraints | undefined =>
  ca.readExtension(EXTENSION_OID.nameConstraints, (der) => {
    const fields = der.fields();
    const permitted = readNameConstraintSubtrees(fields.optional(constructedContextTag(0)));
    const excluded = readNameConstraintSubtrees(fields.optional(constructedContextTag(1)));
    fields.end();
    return { ca, permitted, excluded };
  });

const normalizeHost = (host: string): string => host.toLowerCase().replace(/\.$/, '');

/**
 * In e-mail and URI name constraints, the base matches exactly one host or, if it starts with a dot, every subdomain.
 */
const matchesExactHostOrDotSuffix = (host: string, base: string): boolean =>
  base === '' ||
  (base.startsWith('.')
    ? normalizeHost(host).endsWith(normalizeHost(base))
    : normalizeHost(host) === normalizeHost(base));

function isMailboxInSubtree(mailbox: string, base: string): boolean | undefined {
  const at = mailbox.lastIndexOf('@');
  if (at === -1) return undefined;
  const baseAt = base.lastIndexOf('@');
  if (baseAt > 0 && base.slice(0, baseAt) !== mailbox.slice(0, at)) return false;
  return matchesExactHostOrDotSuffix(mailbox.slice(at + 1), base.slice(baseAt + 1));
}

function isUriInSubtree(uri: string, base: string): boolean | undefined {
  const host = /^[a-z][a-z\d+.-]*:\/\/(?:[^/?#@\\]*@)?([\w.-]+)(?::\d*)?(?:[/?#]|$)/i.exec(uri)?.[1];
  return host === undefined || /^[\d.]+$/.test(host) ? undefined : matchesExactHostOrDotSuffix(host, base);
}

function isIpAddressInSubtree(hex: string, base: string): boolean | undefined {
  if (hex.length !== 8 && hex.length !== 32) return undefined;
  if (base.length !== 2 * hex.length) return false;
  const mask = BigInt(`0x${base.slice(hex.length)}`);
  return (BigInt(`0x${hex}`) & mask) === (BigInt(`0x${base.slice(0, hex.length)}`) & mask);
}

/**
 * Whether a name lies within a constraint's subtree. Returns undefined if that cannot be determined, which callers
 * treat as a violation.
 */
function isNameInSubtree({ form, value }: GeneralName, { value: base }: GeneralName): boolean | undefined {
  switch (form) {
    case 'directory':
      return value.startsWith(base);
    case 'dns':
      return matchesExactHostOrDotSuffix(value, base) || matchesExactHostOrDotSuffix(value, `.${base}`);
    case 'email':
      return isMailboxInSubtree(value, base);
    case 'uri':
      return isUriInSubtree(value, base);
    case 'ip':
      return isIpAddressInSubtree(value, base);
    default:
      return undefined;
  }
}

function listSubjectAndAltNames(certificate: Certificate): GeneralName[] {
  const { subject } = certificate;
  return [
    ...(subject.comparisonKey === '' ? [] : [toDirectoryName(subject)]),
    ...subject.all('emailAddress').map((value): GeneralName => ({ form: 'email', value, text: value })),
    ...(certificate.readExtension(EXTENSION_OID.subjectAltName, readGeneralNames) ?? []),
  ];
}

/**
 * Describes the first name constraint violation as a phrase that follows "Certificate X", or returns undefined if there
 * is none.
 */
export function findNameConstraintViolation(
  certificate: Certificate,
  constraints: readonly NameConstraints[],
): string | undefined {
  if (constraints.length === 0) return undefined;
  const names = listSubjectAndAltNames(certificate);
  for (const { ca, permitted, excluded } of constraints) {
    if (names.length * (permitted.length + excluded.length) > MAX_NAME_CONSTRAINT_COMPARISONS) {
      return `has too many names to check against the name constraints of ${ca.label}`;
    }
    for (const name of names) {
      const matchSubtrees = (bases: GeneralName[]): (boolean | undefined)[] =>
        bases.filter(({ form }) => form === name.form).map((base) => isNameInSubtree(name, base));
      const permittedMatches = matchSubtrees(permitted);
      if (
        (permittedMatches.length > 0 && !permittedMatches.includes(true)) ||
        matchSubtrees(excluded).some((within) => within !== false)
      ) {
        return `has the name ${quoteUntrustedValue(name.text)}, which the name constraints of ${ca.label} do not allow`;
      }
    }
  }
  return undefined;
}
