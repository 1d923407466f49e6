// HTML fragments for a sandbox user: the power tags, the status badge, and the form that creates a user.
import type { RequestParameters } from '../../http/parameters.js';
import { html, type Html, type HtmlContent } from '../../pages/html.js';
import { CREDENTIAL_FORMATS } from '../../presentation/wallet-profiles.js';
import { CREDENTIAL_TEST_CASES, CREDENTIAL_TEST_CASE_NAMES } from '../cases.js';
import { parsePowerSpec, formatPowerSpec } from '../credential-spec.js';
import type { SandboxUser } from '../users.js';

export const renderPowerTags = ({ powers }: SandboxUser): Html[] =>
  powers.map(
    (power) => html`<span class="tag">${formatPowerSpec(power).replaceAll(',', ', ').replace(':', ': ')}</span> `,
  );

/** Returns a short label for the state of a user's credential, and the CSS class that colours the label. */
export function getCredentialStatusBadge(user: SandboxUser): { badgeClass: 'good' | 'warn' | 'bad'; label: string } {
  if (user.status === 'revoked') return { badgeClass: 'bad', label: 'Revoked' };
  if (user.status === 'suspended') return { badgeClass: 'warn', label: 'Suspended' };
  if (user.validUntil < Date.now()) return { badgeClass: 'bad', label: 'Expired' };
  const { title, expectedReason } = CREDENTIAL_TEST_CASES[user.case];
  return { badgeClass: expectedReason ? 'bad' : 'good', label: user.case === 'good' ? 'Active' : title };
}

const renderInput = (name: string, label: string, value = ''): Html =>
  html`<label
    >${label} <input name="${name}" value="${value}" maxlength="200" autocomplete="off" spellcheck="false"
  /></label>`;

const renderSelect = (name: string, label: string, options: (readonly [string, string])[]): Html =>
  html`<label
    >${label}
    <select name="${name}">
      ${options.map(([value, text]) => html`<option value="${value}">${text}</option>`)}
    </select></label
  >`;

// Prettier would insert a line break into the textarea's content, so the next statement is left unformatted.
// prettier-ignore
const POWERS_TEXTAREA = html`<textarea id="powers" name="powers" rows="3" spellcheck="false" aria-describedby="powers-hint" required>${'Onboarding:Execute\nProductOffering:Create,Update,Delete'}</textarea>`;

export const EMPLOYEE_OR_MACHINE_SELECT_HTML = renderSelect('kind', 'Kind', [
  ['employee', 'Employee'],
  ['machine', 'Machine'],
]);

export const renderNewUserFormFields = (extraFields?: HtmlContent): Html =>
  html`<div class="fields">
    ${renderInput('firstName', 'First name', 'Nora')} ${renderInput('lastName', 'Last name', 'Ejemplo')}
    ${renderInput('email', 'E-mail (optional)')} ${renderInput('organization', 'Company id', 'VATES-B00000017')}
    ${renderInput('organizationName', 'Company name (optional)')}
    ${renderSelect(
      'case',
      'Case',
      CREDENTIAL_TEST_CASE_NAMES.map((name) => [name, CREDENTIAL_TEST_CASES[name].title]),
    )}
    ${renderSelect('format', 'Format', [['', 'As asked for'], ...CREDENTIAL_FORMATS.map((format) => [format, format] as const)])}
    ${extraFields}
    <div class="whole">
      <label for="powers">Powers</label>
      ${POWERS_TEXTAREA}
      <small id="powers-hint"
        >One on each line, as <code>Function:Action,Action</code>. Add <code>@Domain</code> for another domain than
        DOME.</small
      >
    </div>
  </div>`;

export function readNewUserForm({ powers, ...rest }: RequestParameters): object {
  const lines = typeof powers === 'string' ? powers.split('\n').filter((line) => line.trim() !== '') : undefined;
  return { ...rest, powers: lines?.map(parsePowerSpec) };
}
