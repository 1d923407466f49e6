// How a member is shown.
import { html, type Html } from '../../pages/html.js';
import { CASES } from '../cases.js';
import type { Member } from '../users.js';
import { writePower } from '../credential-spec.js';

export const powerTags = ({ powers }: Member): Html[] =>
  powers.map((power) => html`<span class="tag">${writePower(power).replaceAll(',', ', ').replace(':', ': ')}</span> `);

/** In a word or two, with the class that colours it. */
export function stateOf(member: Member): { look: 'good' | 'warn' | 'bad'; label: string } {
  if (member.status === 'revoked') return { look: 'bad', label: 'Revoked' };
  if (member.status === 'suspended') return { look: 'warn', label: 'Suspended' };
  if (member.validUntil < Date.now()) return { look: 'bad', label: 'Expired' };
  const { title, refusal } = CASES[member.case];
  return { look: refusal ? 'bad' : 'good', label: member.case === 'good' ? 'Active' : title };
}
