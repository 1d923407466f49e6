import { setImmediate } from 'node:timers/promises';
import { toArray } from '../common/json.js';
import { Refusal, wrapRefusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import { getX5cCertificatePublicKey } from '../pki/certificate.js';
import { getUnverifiedHolderDid } from './holder.js';
import type { CredentialValidatedExceptStatus } from './validated-credential.js';
import { normalizeClaimName } from './read/claim-reader.js';
import { isStandardLearTypeName } from './read/credential-kind.js';
import { readCredentialClaims, type ParsedCredential, type ReadCredentialOptions } from './read/credential.js';
import { collectParentCredentialJwts } from './read/powers.js';
import { CheckReport } from './check-report.js';
import { CREDENTIAL_FORMAT_HANDLERS, parseCredentialToken } from './formats/index.js';

/**
 * True if the parent credential itself has delegated powers. This is checked before verifying the parent, so that a
 * long delegation chain costs no more than a chain of two.
 */
function hasDelegatedPowers(parentJwt: string, options: ReadCredentialOptions): boolean {
  const token = parseCredentialToken(parentJwt);
  const { canBeParent, description } = CREDENTIAL_FORMAT_HANDLERS[token.format];
  if (!canBeParent) throw new Refusal('unsupported', `It is ${description}, not jwt_vc_json.`);
  return collectParentCredentialJwts(readCredentialClaims(token, options).powers).size > 0;
}

export const wrapParentCredentialError = (error: unknown): unknown =>
  wrapRefusal(error, 'The parent credential is refused', 'delegation_invalid');

/**
 * Verifies the parent credential that a delegated power comes from, and copies the parent's warnings to the child
 * credential's report.
 */
export async function validateParentCredentialJwt(
  report: CheckReport,
  parentJwt: string,
  options: ReadCredentialOptions,
  validate: (report: CheckReport, text: string) => Promise<CredentialValidatedExceptStatus>,
): Promise<CredentialValidatedExceptStatus> {
  // Verifying a parent's signature and certificate chain is slow, so yield to the event loop before each parent.
  await setImmediate();
  try {
    if (!hasDelegatedPowers(parentJwt, options)) {
      const parentReport = new CheckReport();
      const parent = await validate(parentReport, parentJwt);
      for (const { name, result, detail } of parentReport.checks) {
        if (result === 'warning') {
          report.warn(`parent-${name}`, `${quoteUntrustedValue(parent.credential.ids[0])}: ${detail}`);
        }
      }
      return parent;
    }
  } catch (error) {
    throw wrapParentCredentialError(error);
  }
  throw new Refusal('delegation_too_deep', 'The parent credential holds delegated powers of its own.', {
    fix: 'Delegate from a credential that the organisation granted directly: a mandate has two levels at most.',
  });
}

const CREDENTIAL_TYPE_CLAIM_NAMES = ['type', 'vct', '@type'];

/**
 * Removes the credential types that no parent credential has, from both `types` and `document`; standard LEARCredential
 * type names are kept. Clients may grant access by type, so a delegator must not be able to add types.
 */
export function restrictTypesToParentCredentials(
  credential: ParsedCredential,
  parents: readonly { credential: ParsedCredential }[],
): ParsedCredential {
  const parentTypes = new Set<unknown>([
    'VerifiableCredential',
    ...parents.flatMap((parent) => parent.credential.types),
  ]);
  const isAllowed = (type: unknown): boolean =>
    parentTypes.has(type) || (typeof type === 'string' && isStandardLearTypeName(type, credential.kind));
  const members = Object.entries(credential.document).flatMap(([name, value]): [string, unknown][] => {
    if (!CREDENTIAL_TYPE_CLAIM_NAMES.includes(normalizeClaimName(name))) return [[name, value]];
    const kept = toArray(value).filter(isAllowed);
    if (Array.isArray(value)) return [[name, kept]];
    return kept.length > 0 ? [[name, value]] : [];
  });
  return { ...credential, types: credential.types.filter(isAllowed), document: Object.fromEntries(members) };
}

const readUnverifiedCredential = (text: unknown): ParsedCredential =>
  readCredentialClaims(parseCredentialToken(text), {});

/**
 * Returns the did:keys of the holders of a credential's parent credentials. Nothing is verified here, so pass only a
 * credential that has been verified.
 */
export function getParentHolderDids(credential: string): string[] {
  const parents = [...collectParentCredentialJwts(readUnverifiedCredential(credential).powers)];
  return [
    ...new Set(
      parents.flatMap(
        (parent) =>
          getUnverifiedHolderDid(readUnverifiedCredential(parent).keys, {
            getCertificateKey: getX5cCertificatePublicKey,
          }) ?? [],
      ),
    ),
  ];
}
