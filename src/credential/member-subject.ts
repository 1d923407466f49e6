// Derives the `sub` for the setting `subject: member`, which identifies a mandatee within an organisation regardless of
// their key (docs/claims.md).
import { hash } from 'node:crypto';
import { lacksEtsiPersonIdScheme } from '../mandate/serial-number.js';
import { foldCase, stripDidElsiPrefix } from '../mandate/taxonomy.js';
import type { CredentialValidatedExceptStatus } from './validated-credential.js';

const isNonBlank = (value: string | undefined): value is string => value !== undefined && value.trim() !== '';

/**
 * Returns the name and value of the mandatee's best identifier. The name is hashed too, so that one person's employee
 * id cannot collide with another person's serial number.
 */
function pickMandateeIdentifier({ credential: { mandatee }, holder }: CredentialValidatedExceptStatus): string[] {
  const { employeeId, serialNumber, email } = mandatee;
  if (isNonBlank(employeeId)) return ['employeeId', employeeId];
  if (isNonBlank(serialNumber)) return ['serialNumber', foldCase(serialNumber)];
  return isNonBlank(email) ? ['email', foldCase(email)] : ['key', holder.did];
}

/**
 * Identifies the person who signed a delegated credential, by their certificate or else by their own mandates. The
 * `mandator` claim is not used, because the signer can write anything there.
 */
function pickDelegatorIdentifier({ standing, signer, parents }: CredentialValidatedExceptStatus): string[] {
  if (standing !== 'delegator') return [];
  const { serialNumber, country = '', organizationIdentifier, organizationName } = signer.identity;
  if (!isNonBlank(serialNumber)) return ['parents', ...new Set(parents.map(deriveStableMandateeSub).sort())];
  // A serial number without an official scheme prefix may be an employee number, which is unique only within one
  // employer.
  const employer = lacksEtsiPersonIdScheme({ text: serialNumber, country })
    ? [organizationIdentifier ?? organizationName ?? '']
    : [];
  return ['certificate', ...[country, serialNumber, ...employer].map(foldCase)];
}

/**
 * Derives the mandatee's stable `sub`. Apps key their accounts by this value, so the derivation must never change. It
 * uses no secret, since secrets get rotated, and is hexadecimal so that case-insensitive databases keep values
 * distinct.
 */
export function deriveStableMandateeSub(validated: CredentialValidatedExceptStatus): string {
  const organization = foldCase(stripDidElsiPrefix(validated.organization.id));
  return hash(
    'sha256',
    JSON.stringify([
      organization,
      validated.credential.kind,
      pickMandateeIdentifier(validated),
      pickDelegatorIdentifier(validated),
    ]),
  );
}
