import { html, type Html } from '../../pages/html.js';
import type { SandboxParts } from '../index.js';
import { nameOf, type Member, type Status } from '../users.js';
import { DEV_CLIENT } from '../settings.js';
import { activity } from './activity.js';
import type { Page } from './layout.js';
import { KIND_CHOICE, memberFields } from './user-form.js';
import { powerTags, stateOf } from './user.js';

const MOST_SHOWN = 200;

function connection({ site, config: { clients } }: SandboxParts): Html {
  const setting = (name: string, value: string): Html =>
    html`<div>
      <dt>${name}</dt>
      <dd><code>${value}</code></dd>
    </div>`;
  // A configuration's own secrets may be those of production.
  const builtIn = clients.length === 1 && clients[0]?.client_secret === DEV_CLIENT.client_secret;
  return html`<section class="card">
    <h2 class="icon-key">Give your app these</h2>
    <dl class="settings">
      ${setting('Issuer', site.issuer)}
      ${setting(clients.length === 1 ? 'Client id' : 'Client ids', clients.map(({ client_id: id }) => id).join(', ') || 'none')}
      ${builtIn && setting('Client secret', DEV_CLIENT.client_secret)} ${setting('Scope', 'openid profile email')}
    </dl>
    <p class="aside">
      Any OpenID Connect library finds the rest in
      <a href="${site.basePath}/.well-known/openid-configuration">the discovery document</a>.
    </p>
  </section>`;
}

function memberRow(base: string, member: Member): Html {
  const { id, status, company, kind } = member;
  const [name, { look, label }] = [nameOf(member), stateOf(member)];
  const change = (to: Status, verb: string, style = ''): Html =>
    html`<button name="status" value="${to}" class="button small ${style}" aria-label="${verb} ${name}">
      ${verb}
    </button>`;
  const buttons = html`<form method="post" action="${base}/members/${id}/status" class="actions">
    <button
      name="format"
      value="${member.format ?? 'jwt_vc_json'}"
      formaction="${base}/members/${id}/offer"
      class="button small"
      aria-label="To a wallet: ${name}"
    >
      To a wallet
    </button>
    ${status === 'active' ? change('suspended', 'Suspend') : change('active', 'Reinstate')}
    ${change('revoked', 'Revoke', 'danger')}
  </form>`;
  return html`<li id="member-${id}" data-holder="${member.did}">
    <div>
      <strong>${name}</strong> <span class="pill ${look}">${label}</span>
      <p>
        <small
          >${kind === 'machine' ? 'Machine' : 'Employee'} of ${company.name} ·
          ${company.id}${!member.key && ` · ${member.did}`}</small
        >
      </p>
      <p>${powerTags(member)}</p>
    </div>
    ${status !== 'revoked' && buttons}
  </li>`;
}

function roster({ site, members }: SandboxParts): Html {
  const [base, all] = [`${site.basePath}/sandbox`, members.all()];
  return html`<section class="card" id="members">
    <h2 class="icon-wallet">Employees and machines</h2>
    <p>Revoke or suspend one, and their sessions are refused within three seconds.</p>
    <div id="roster" data-live>
      <ul class="members">
        ${all.slice(0, MOST_SHOWN).map((member) => memberRow(base, member))}
      </ul>
      ${all.length > MOST_SHOWN && html`<p class="empty">These are the newest ${MOST_SHOWN} of ${all.length}.</p>`}
    </div>
    <details class="maker">
      <summary>Add an employee or a machine</summary>
      <form method="post" action="${base}/members">
        ${memberFields(KIND_CHOICE)}
        <div class="controls"><button class="button primary">Add</button></div>
      </form>
    </details>
  </section>`;
}

function receipts({ site, config }: SandboxParts): Html {
  const command = `npx lear-gateway receipt receipt.jwt --anchor anchor.pem --sealed-by ${config.signingKeys[0]?.kid ?? ''}`;
  return html`<section class="card">
    <h2 class="icon-check">Check a receipt</h2>
    <p>
      Save an approval’s receipt as <code>receipt.jwt</code>, put this sandbox’s root certificate
      <a href="${site.basePath}/sandbox/anchor.pem" download>anchor.pem</a> beside it, and run:
    </p>
    <pre class="command">${command}</pre>
  </section>`;
}

export const homePage = (parts: SandboxParts): Page => ({
  scripted: true,
  corner: html`<a href="${parts.site.basePath}/sandbox/wallet" class="button quiet icon-wallet">Wallet</a>`,
  content: html`<div class="intro">
      <h1>Log in to your own app</h1>
      <p class="lead">
        This is the real gateway, with the real checks. Only the authority, the companies and the wallet are made up.
      </p>
    </div>
    <div class="stack">${connection(parts)} ${roster(parts)} ${activity(parts)} ${receipts(parts)}</div>`,
});
