// How a member is shown.
import { html, type Html } from '../../pages/html.js';
import { CASES } from '../cases.js';
import type { SandboxUser } from '../users.js';
import { formatPowerSpec } from '../credential-spec.js';

export const renderPowerTags = ({ powers }: SandboxUser): Html[] =>
  powers.map(
    (power) => html`<span class="tag">${formatPowerSpec(power).replaceAll(',', ', ').replace(':', ': ')}</span> `,
  );

/** In a word or two, with the class that colours it. */
export function getStatusBadge(member: SandboxUser): { look: 'good' | 'warn' | 'bad'; label: string } {
  if (member.status === 'revoked') return { look: 'bad', label: 'Revoked' };
  if (member.status === 'suspended') return { look: 'warn', label: 'Suspended' };
  if (member.validUntil < Date.now()) return { look: 'bad', label: 'Expired' };
  const { title, expectedReason } = CASES[member.case];
  return { look: expectedReason ? 'bad' : 'good', label: member.case === 'good' ? 'Active' : title };
}
