import { html, type Html } from '../../pages/html.js';
import { CASE_NAMES, CASES, type CaseName } from '../cases.js';
import { nameOf, type Member } from '../users.js';
import type { VerifierRequest } from '../wallet/request.js';
import type { Page } from './layout.js';
import { memberFields } from './user-form.js';
import { powerTags, stateOf } from './user.js';

const MOST_SHOWN = 60;

export const scanPage = (fault?: string): Page => ({
  title: 'Scan a login code',
  scripted: true,
  content: html`<form id="scan" class="card narrow" action="wallet">
    <p id="fault" class="banner bad" role="alert" ${!fault && html`hidden`}>${fault}</p>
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

function memberCard(member: Member): Html {
  const { look, label } = stateOf(member);
  return html`<li>
    <button name="member" value="${member.id}" class="credential ${look === 'good' ? 'sound' : 'flawed'}">
      <strong>${nameOf(member)}</strong>
      <span>${member.company.name}<br />${powerTags(member)}</span>
      <small class="${look === 'good' ? 'icon-check' : 'icon-alert'}">${label}</small>
    </button>
  </li>`;
}

function sampleCard(name: CaseName): Html {
  const { title, story, refusal } = CASES[name];
  return html`<li>
    <button name="sample" value="${name}" class="credential ${refusal ? 'flawed' : 'sound'}">
      <strong>${title}</strong>
      <span>${story}</span>
      <small class="${refusal ? 'icon-alert' : 'icon-check'}">${refusal ?? 'Luis Prueba, GoodAir S.L.'}</small>
    </button>
  </li>`;
}

const group = (title: string, cards: Html[]): Html | false =>
  cards.length > 0 &&
  html`<h2>${title}</h2>
    <ul class="credentials">
      ${cards}
    </ul>`;

export const choicePage = (request: VerifierRequest, employees: Member[]): Page => ({
  title: 'Choose a credential',
  content: html`<h1>Choose a credential to share</h1>
    <p class="lead">
      A signed request from <strong>${new URL(request.response_uri).host}</strong> asks for your company’s credential.
    </p>
    <form method="post">${group('Your employees', employees.slice(0, MOST_SHOWN).map(memberCard))}</form>
    <details class="card maker">
      <summary>Make an employee of any company, with any powers</summary>
      <form method="post">
        ${memberFields()}
        <div class="controls"><button class="button primary">Make and share</button></div>
      </form>
    </details>
    <form method="post">
      ${group('Samples that are sound', CASE_NAMES.filter((name) => !CASES[name].refusal).map(sampleCard))}
      ${group('Samples that must be refused', CASE_NAMES.filter((name) => CASES[name].refusal).map(sampleCard))}
      <div class="controls"><button name="decline" value="yes" class="button">Decline</button></div>
    </form>`,
});

export function donePage({ declined, refusal, next }: { declined: boolean; refusal?: string; next?: string }): Page {
  const title = refusal ? 'The gateway refused' : declined ? 'Nothing shared' : 'Credential shared';
  const onward = next
    ? html`<p class="lead">Taking you back to the login.</p>
        <a href="${next}" class="button primary">Continue</a>`
    : html`<p class="lead">${refusal} The login page moves on by itself.</p>
        <a href="wallet" class="button">Scan another code</a>`;
  return {
    title,
    content: html`<div class="card narrow">
      <h1>${title}</h1>
      ${onward}
    </div>`,
  };
}
