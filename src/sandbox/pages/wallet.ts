import { html, type Html } from '../../pages/html.js';
import { CREDENTIAL_TEST_CASE_NAMES, CREDENTIAL_TEST_CASES, type CaseName } from '../cases.js';
import { getUserDisplayName, type SandboxUser } from '../users.js';
import type { OpenId4VpRequestObject } from '../wallet/request.js';
import type { SandboxPage } from './layout.js';
import { renderNewUserFormFields, renderPowerTags, getCredentialStatusBadge } from './user.js';

const MAX_USERS_SHOWN = 60;

export const buildQrScanPage = (error?: string): SandboxPage => ({
  title: 'Scan a login code',
  loadsScript: true,
  content: html`<form id="scan" class="card narrow" action="wallet">
    <p id="fault" class="banner bad" role="alert" ${!error && html`hidden`}>${error}</p>
    <h1>Scan a login code</h1>
    <p class="lead">This wallet has no camera. Paste or choose a screenshot of the QR code, or paste the text in it.</p>
    <label>Screenshot <input id="picture" type="file" accept="image/*" /></label>
    <label for="link">Request</label>
    <textarea
      id="link"
      name="link"
      rows="3"
      placeholder="openid4vp://?client_id=…"
      spellcheck="false"
      required
    ></textarea>
    <button class="button primary">Open the request</button>
  </form>`,
});

function renderUserCredentialButton(user: SandboxUser): Html {
  const { badgeClass, label } = getCredentialStatusBadge(user);
  return html`<li>
    <button name="member" value="${user.id}" class="credential ${badgeClass === 'good' ? 'sound' : 'flawed'}">
      <strong>${getUserDisplayName(user)}</strong>
      <span>${user.company.name}<br />${renderPowerTags(user)}</span>
      <small class="${badgeClass === 'good' ? 'icon-check' : 'icon-alert'}">${label}</small>
    </button>
  </li>`;
}

function renderTestCaseCredentialButton(name: CaseName): Html {
  const { title, description, expectedReason } = CREDENTIAL_TEST_CASES[name];
  return html`<li>
    <button name="sample" value="${name}" class="credential ${expectedReason ? 'flawed' : 'sound'}">
      <strong>${title}</strong>
      <span>${description}</span>
      <small class="${expectedReason ? 'icon-alert' : 'icon-check'}"
        >${expectedReason ?? 'Luis Prueba, GoodAir S.L.'}</small
      >
    </button>
  </li>`;
}

const renderCredentialButtonGroup = (title: string, cards: Html[]): Html | false =>
  cards.length > 0 &&
  html`<h2>${title}</h2>
    <ul class="credentials">
      ${cards}
    </ul>`;

export const buildChooseCredentialPage = (request: OpenId4VpRequestObject, employees: SandboxUser[]): SandboxPage => ({
  title: 'Choose a credential',
  content: html`<h1>Choose a credential to share</h1>
    <p class="lead">
      A signed request from <strong>${new URL(request.response_uri).host}</strong> asks for your company’s credential.
    </p>
    <form method="post">
      ${renderCredentialButtonGroup('Your employees', employees.slice(0, MAX_USERS_SHOWN).map(renderUserCredentialButton))}
    </form>
    <details class="card maker">
      <summary>Make an employee of any company, with any powers</summary>
      <form method="post">
        ${renderNewUserFormFields()}
        <div class="controls"><button class="button primary">Make and share</button></div>
      </form>
    </details>
    <form method="post">
      ${renderCredentialButtonGroup('Samples that are sound', CREDENTIAL_TEST_CASE_NAMES.filter((name) => !CREDENTIAL_TEST_CASES[name].expectedReason).map(renderTestCaseCredentialButton))}
      ${renderCredentialButtonGroup('Samples that must be refused', CREDENTIAL_TEST_CASE_NAMES.filter((name) => CREDENTIAL_TEST_CASES[name].expectedReason).map(renderTestCaseCredentialButton))}
      <div class="controls"><button name="decline" value="yes" class="button">Decline</button></div>
    </form>`,
});

export function buildPresentationResultPage({
  declined,
  refusal,
  next,
}: {
  declined: boolean;
  refusal?: string;
  next?: string;
}): SandboxPage {
  const title = refusal ? 'The gateway refused' : declined ? 'Nothing shared' : 'Credential shared';
  const nextStep = next
    ? html`<p class="lead">Taking you back to the login.</p>
        <a href="${next}" class="button primary">Continue</a>`
    : html`<p class="lead">${refusal} The login page moves on by itself.</p>
        <a href="wallet" class="button">Scan another code</a>`;
  return {
    title,
    content: html`<div class="card narrow">
      <h1>${title}</h1>
      ${nextStep}
    </div>`,
  };
}
