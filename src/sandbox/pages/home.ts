import { html, type Html } from '../../pages/html.js';
import type { SandboxDeps } from '../deps.js';
import { getUserDisplayName, type SandboxUser, type UserCredentialStatus } from '../users.js';
import { DEFAULT_SANDBOX_OAUTH_CLIENT } from '../settings.js';
import { renderLoginsAndGateDecisions } from './activity.js';
import type { SandboxPage } from './layout.js';
import {
  EMPLOYEE_OR_MACHINE_SELECT_HTML,
  renderNewUserFormFields,
  renderPowerTags,
  getCredentialStatusBadge,
} from './user.js';

const MAX_USERS_SHOWN = 200;

function renderOidcClientSetupCard({ issuerUrl, config: { clients } }: SandboxDeps): Html {
  const renderSetting = (name: string, value: string): Html =>
    html`<div>
      <dt>${name}</dt>
      <dd><code>${value}</code></dd>
    </div>`;
  // Only the built-in `dev` client's secret is displayed: secrets from the user's configuration may be production
  // secrets.
  const usesDevClient =
    clients.length === 1 && clients[0]?.client_secret === DEFAULT_SANDBOX_OAUTH_CLIENT.client_secret;
  return html`<section class="card">
    <h2 class="icon-key">Give your app these</h2>
    <dl class="settings">
      ${renderSetting('Issuer', issuerUrl.issuer)}
      ${renderSetting(clients.length === 1 ? 'Client id' : 'Client ids', clients.map(({ client_id: id }) => id).join(', ') || 'none')}
      ${usesDevClient && renderSetting('Client secret', DEFAULT_SANDBOX_OAUTH_CLIENT.client_secret)}
      ${renderSetting('Scope', 'openid profile email')}
    </dl>
    <p class="aside">
      Any OpenID Connect library finds the rest in
      <a href="${issuerUrl.basePath}/.well-known/openid-configuration">the discovery document</a>.
    </p>
  </section>`;
}

function renderUserRow(base: string, user: SandboxUser): Html {
  const { id, status, company, kind } = user;
  const [name, { badgeClass, label }] = [getUserDisplayName(user), getCredentialStatusBadge(user)];
  const renderStatusButton = (newStatus: UserCredentialStatus, verb: string, style = ''): Html =>
    html`<button name="status" value="${newStatus}" class="button small ${style}" aria-label="${verb} ${name}">
      ${verb}
    </button>`;
  const buttons = html`<form method="post" action="${base}/members/${id}/status" class="actions">
    <button
      name="format"
      value="${user.format ?? 'jwt_vc_json'}"
      formaction="${base}/members/${id}/offer"
      class="button small"
      aria-label="To a wallet: ${name}"
    >
      To a wallet
    </button>
    ${status === 'active' ? renderStatusButton('suspended', 'Suspend') : renderStatusButton('active', 'Reinstate')}
    ${renderStatusButton('revoked', 'Revoke', 'danger')}
  </form>`;
  return html`<li id="member-${id}" data-holder="${user.did}">
    <div>
      <strong>${name}</strong> <span class="pill ${badgeClass}">${label}</span>
      <p>
        <small
          >${kind === 'machine' ? 'Machine' : 'Employee'} of ${company.name} ·
          ${company.id}${!user.key && ` · ${user.did}`}</small
        >
      </p>
      <p>${renderPowerTags(user)}</p>
    </div>
    ${status !== 'revoked' && buttons}
  </li>`;
}

function renderUserList({ issuerUrl, users }: SandboxDeps): Html {
  const [base, allUsers] = [`${issuerUrl.basePath}/sandbox`, users.all()];
  return html`<section class="card" id="members">
    <h2 class="icon-wallet">Employees and machines</h2>
    <p>Revoke or suspend one, and their sessions are refused within three seconds.</p>
    <div id="roster" data-live>
      <ul class="members">
        ${allUsers.slice(0, MAX_USERS_SHOWN).map((user) => renderUserRow(base, user))}
      </ul>
      ${allUsers.length > MAX_USERS_SHOWN && html`<p class="empty">These are the newest ${MAX_USERS_SHOWN} of ${allUsers.length}.</p>`}
    </div>
    <details class="maker">
      <summary>Add an employee or a machine</summary>
      <form method="post" action="${base}/members">
        ${renderNewUserFormFields(EMPLOYEE_OR_MACHINE_SELECT_HTML)}
        <div class="controls"><button class="button primary">Add</button></div>
      </form>
    </details>
  </section>`;
}

function renderReceiptCheckInstructions({ issuerUrl, config }: SandboxDeps): Html {
  const command = `npx lear-gateway receipt receipt.jwt --anchor anchor.pem --sealed-by ${config.signingKeys[0]?.kid ?? ''}`;
  return html`<section class="card">
    <h2 class="icon-check">Check a receipt</h2>
    <p>
      Save an approval’s receipt as <code>receipt.jwt</code>, put this sandbox’s root certificate
      <a href="${issuerUrl.basePath}/sandbox/anchor.pem" download>anchor.pem</a> beside it, and run:
    </p>
    <pre class="command">${command}</pre>
  </section>`;
}

export const buildSandboxHomePage = (deps: SandboxDeps): SandboxPage => ({
  loadsScript: true,
  headerActions: html`<a href="${deps.issuerUrl.basePath}/sandbox/wallet" class="button quiet icon-wallet">Wallet</a>`,
  content: html`<div class="intro">
      <h1>Log in to your own app</h1>
      <p class="lead">
        This is the real gateway, with the real checks. Only the authority, the companies and the wallet are made up.
      </p>
    </div>
    <div class="stack">
      ${renderOidcClientSetupCard(deps)} ${renderUserList(deps)} ${renderLoginsAndGateDecisions(deps)}
      ${renderReceiptCheckInstructions(deps)}
    </div>`,
});
