import type { ServerResponse } from 'node:http';
import type { SessionClaims } from '../index.js';
import { html, type Html } from '../pages/html.js';
import { sendMarketplacePage } from './layout.js';
import { renderOrdersCard } from './order-page.js';

export interface DemoMarketplaceSession {
  name: string | undefined;
  email: string | undefined;
  token: string;
  idToken: string;
  claims: SessionClaims;
  /** The receipts of the user's approved orders, keyed by order number. */
  receipts: Map<string, string>;
}

const WELCOME_PAGE_STEP_TEXTS = [
  ['wallet', 'Show a credential', 'The demo wallet holds good ones, and bad ones that must be refused.'],
  ['shield', 'The gateway checks it', 'The holder’s key, the certificate, the source of each power and the status.'],
  ['key', 'Use your powers', 'The marketplace gets a token that lists them, and the gate enforces them.'],
];

const LOGIN_METHOD_LABELS = {
  same_device: 'A wallet on this device',
  cross_device: 'The QR code',
  dc_api: 'The browser’s wallet chooser',
  machine: 'A machine credential',
};

export function sendWelcomePage(res: ServerResponse, message: string | undefined): void {
  const steps = WELCOME_PAGE_STEP_TEXTS.map(
    ([icon, title, text]) =>
      html`<li class="card">
        <h2 class="icon-${icon}">${title}</h2>
        <p>${text}</p>
      </li>`,
  );
  const content = html`${message && html`<p class="banner warn" role="status">${message}</p>`}
    <div class="hero">
      <h1>Sell your company’s services</h1>
      <p class="lead">No account and no password. Your wallet proves which company you act for, and what you may do.</p>
      <a href="/login" class="button primary icon-wallet">Log in with wallet</a>
    </div>
    <ol class="steps">
      ${steps}
    </ol>
    <p class="aside">
      A phone cannot reach this demo. To try the QR code, open
      <a href="/wallet" target="_blank" rel="noopener">the scanner in another tab</a> and give it a screenshot.
      <a href="/gateway/">The sandbox behind it</a> shows each login with its checks.
    </p>`;
  sendMarketplacePage(res, { content });
}

function renderMandateCard({ name, email, claims }: DemoMarketplaceSession): Html {
  const powers = claims.powers.map(
    (power) =>
      html`<li>
        <span><strong>${power.function}</strong> <small>${power.id} in ${power.domain.join(', ')}</small></span>
        <span>${power.action.map((action) => html`<span class="tag">${action}</span> `)}</span>
      </li>`,
  );
  return html`<section class="card">
    <h2 class="icon-key">Your mandate</h2>
    <dl>
      <dt>Company</dt>
      <dd>${claims.organization.name} <small>${claims.organization.id}</small></dd>
      <dt>Employee</dt>
      <dd>${name} <small>${email}</small></dd>
      <dt>Logged in by</dt>
      <dd>${LOGIN_METHOD_LABELS[claims.login_method]}</dd>
    </dl>
    <h3>Powers</h3>
    <ul class="rows" id="powers">
      ${powers}
    </ul>
  </section>`;
}

const CATALOG_CARD_HTML = html`<section class="card">
  <h2 class="icon-shield">An API behind the gate</h2>
  <p>Each request is checked against the powers in your token.</p>
  <div class="controls">
    <button type="button" id="create" class="button primary">Create an offering</button>
    <button type="button" id="delete" class="button">Delete an offering</button>
  </div>
  <div id="answer" role="status"></div>
  <h3>Offerings</h3>
  <ul class="rows" id="offerings"></ul>
</section>`;

const renderRevokeButtonCard = ({ claims }: DemoMarketplaceSession): Html =>
  html`<section class="card">
    <h2 class="icon-alert">Play the employer</h2>
    <p>Revoking sets one bit in the issuer’s status list. Nobody tells the gateway or the marketplace.</p>
    <div class="controls">
      <button type="button" id="revoke" class="button danger" data-subject="${claims.sub}">
        Revoke the credential
      </button>
    </div>
  </section>`;

const renderAccessTokenCard = ({ token, claims }: DemoMarketplaceSession): Html =>
  html`<section class="card">
    <h2 class="icon-eye">The session token</h2>
    <p>A JWT that any API can verify with <a href="/gateway/oidc/jwks">the gateway’s keys</a>.</p>
    <pre id="token" tabindex="0">${token}</pre>
    <details>
      <summary>Its claims</summary>
      <pre>${JSON.stringify(claims, null, 2)}</pre>
    </details>
  </section>`;

export function sendAccountPage(
  res: ServerResponse,
  account: DemoMarketplaceSession,
  message: string | undefined,
): void {
  const content = html`${message && html`<p class="banner warn" role="status">${message}</p>`}
    <div class="title">
      <h1>${account.claims.organization.name}</h1>
      <span id="session" class="pill good">Session live</span>
    </div>
    <div id="ended" class="banner bad" tabindex="-1" hidden>
      <p><strong>Your session has ended.</strong> <span id="why"></span></p>
      <a href="/login" class="button">Log in with wallet</a>
    </div>
    <div class="columns">
      <div>${renderMandateCard(account)} ${renderAccessTokenCard(account)}</div>
      <div>
        ${CATALOG_CARD_HTML} ${renderOrdersCard([...account.receipts.keys()])} ${renderRevokeButtonCard(account)}
      </div>
    </div>`;
  const headerActions = html`<form method="post" action="/logout"><button class="button quiet">Log out</button></form>`;
  sendMarketplacePage(res, { content, headerActions, loadsScript: true });
}
