// The form that makes an employee or a machine, on the home page and in the wallet.
import type { Parameters } from '../../http/parameters.js';
import { html, type Content, type Html } from '../../pages/html.js';
import { FORMATS } from '../../presentation/wallet-profiles.js';
import { CASE_NAMES, CASES } from '../cases.js';
import { readPower } from '../credential-spec.js';

const field = (name: string, label: string, value = ''): Html =>
  html`<label
    >${label} <input name="${name}" value="${value}" maxlength="200" autocomplete="off" spellcheck="false"
  /></label>`;

const choice = (name: string, label: string, options: (readonly [string, string])[]): Html =>
  html`<label
    >${label}
    <select name="${name}">
      ${options.map(([value, text]) => html`<option value="${value}">${text}</option>`)}
    </select></label
  >`;

// A formatter would put a line break inside the box.
// prettier-ignore
const POWERS_BOX = html`<textarea id="powers" name="powers" rows="3" spellcheck="false" aria-describedby="powers-hint" required>${'Onboarding:Execute\nProductOffering:Create,Update,Delete'}</textarea>`;

export const KIND_CHOICE = choice('kind', 'Kind', [
  ['employee', 'Employee'],
  ['machine', 'Machine'],
]);

export const memberFields = (more?: Content): Html =>
  html`<div class="fields">
    ${field('firstName', 'First name', 'Nora')} ${field('lastName', 'Last name', 'Ejemplo')}
    ${field('email', 'E-mail (optional)')} ${field('organization', 'Company id', 'VATES-B00000017')}
    ${field('organizationName', 'Company name (optional)')}
    ${choice(
      'case',
      'Case',
      CASE_NAMES.map((name) => [name, CASES[name].title]),
    )}
    ${choice('format', 'Format', [['', 'As asked for'], ...FORMATS.map((format) => [format, format] as const)])} ${more}
    <div class="whole">
      <label for="powers">Powers</label>
      ${POWERS_BOX}
      <small id="powers-hint"
        >One on each line, as <code>Function:Action,Action</code>. Add <code>@Domain</code> for another domain than
        DOME.</small
      >
    </div>
  </div>`;

export function orderIn({ powers, ...rest }: Parameters): object {
  const lines = typeof powers === 'string' ? powers.split('\n').filter((line) => line.trim() !== '') : undefined;
  return { ...rest, powers: lines?.map(readPower) };
}
