// Who a mandatee is within an organisation, whichever key they hold: docs/claims.md.
import { hash } from 'node:crypto';
import { isBare } from '../mandate/serial-number.js';
import { foldName, organizationId } from '../mandate/taxonomy.js';
import type { Judged } from './validated-credential.js';

const shown = (value: string | undefined): value is string => value !== undefined && value.trim() !== '';

/** The mark's name goes in with its value, or one person's staff number could be another's serial number. */
function markOf({ credential: { mandatee }, holder }: Judged): string[] {
  const { employeeId, serialNumber, email } = mandatee;
  if (shown(employeeId)) return ['employeeId', employeeId];
  if (shown(serialNumber)) return ['serialNumber', foldName(serialNumber)];
  return shown(email) ? ['email', foldName(email)] : ['key', holder.did];
}

/** A delegator writes the mandator too, so they are known by their certificate, or else by their own mandates. */
function delegatorOf({ standing, signer, parents }: Judged): string[] {
  if (standing !== 'delegator') return [];
  const { serialNumber, country = '', organizationIdentifier, organizationName } = signer.identity;
  if (!shown(serialNumber)) return ['parents', ...new Set(parents.map(memberOf).sort())];
  // A number without a scheme may be a staff number, which another employer gives out too.
  const employer = isBare({ text: serialNumber, country }) ? [organizationIdentifier ?? organizationName ?? ''] : [];
  return ['certificate', ...[country, serialNumber, ...employer].map(foldName)];
}

/**
 * Apps keep accounts under this, so its derivation must never change. It takes no secret, which could be rotated, and
 * it is in hexadecimal, which a database that ignores letter case still tells apart.
 */
export function memberOf(judged: Judged): string {
  const organization = foldName(organizationId(judged.organization.id));
  return hash('sha256', JSON.stringify([organization, judged.credential.kind, markOf(judged), delegatorOf(judged)]));
}
