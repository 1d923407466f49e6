// Who a mandatee is within an organisation, whichever key they hold: docs/claims.md.
import { hash } from 'node:crypto';
import { lacksOfficialScheme } from '../mandate/serial-number.js';
import { foldCase, stripDidElsiPrefix } from '../mandate/taxonomy.js';
import type { ValidatedCredential } from './validated-credential.js';

const isNonBlank = (value: string | undefined): value is string => value !== undefined && value.trim() !== '';

/** The mark's name goes in with its value, or one person's staff number could be another's serial number. */
function pickMandateeIdentifier({ credential: { mandatee }, holder }: ValidatedCredential): string[] {
  const { employeeId, serialNumber, email } = mandatee;
  if (isNonBlank(employeeId)) return ['employeeId', employeeId];
  if (isNonBlank(serialNumber)) return ['serialNumber', foldCase(serialNumber)];
  return isNonBlank(email) ? ['email', foldCase(email)] : ['key', holder.did];
}

/** A delegator writes the mandator too, so they are known by their certificate, or else by their own mandates. */
function pickDelegatorIdentifier({ standing, signer, parents }: ValidatedCredential): string[] {
  if (standing !== 'delegator') return [];
  const { serialNumber, country = '', organizationIdentifier, organizationName } = signer.identity;
  if (!isNonBlank(serialNumber)) return ['parents', ...new Set(parents.map(deriveMemberSubject).sort())];
  // A number without a scheme may be a staff number, which another employer gives out too.
  const employer = lacksOfficialScheme({ text: serialNumber, country })
    ? [organizationIdentifier ?? organizationName ?? '']
    : [];
  return ['certificate', ...[country, serialNumber, ...employer].map(foldCase)];
}

/**
 * Apps keep accounts under this, so its derivation must never change. It takes no secret, which could be rotated, and
 * it is in hexadecimal, which a database that ignores letter case still tells apart.
 */
export function deriveMemberSubject(validated: ValidatedCredential): string {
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
