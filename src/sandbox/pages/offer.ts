import type { CredentialFormat } from '../../credential/verdict.js';
import { html } from '../../pages/html.js';
import { renderQrCode } from '../../pages/qr.js';
import { CREDENTIAL_FORMATS } from '../../presentation/wallet-profiles.js';
import type { SandboxDeps } from '../deps.js';
import { CREDENTIAL_OFFER_LIFETIME_MINUTES } from '../../issuing/openid4vci/issuer.js';
import { getUserDisplayName, type SandboxUser } from '../users.js';
import type { SandboxPage } from './layout.js';

const PHONE_CANNOT_CONNECT_BANNER = html`<p class="banner warn">
  A phone cannot reach this address, and wallets want https. Point a tunnel at this port, and start the sandbox with
  <code>--issuer https://…</code> and the tunnel’s address.
</p>`;

export function buildCredentialOfferPage(
  { issuerUrl }: SandboxDeps,
  user: SandboxUser,
  format: CredentialFormat,
  link: string,
): SandboxPage {
  const formats = CREDENTIAL_FORMATS.map(
    (choice) =>
      html`<button name="format" value="${choice}" class="button" aria-pressed="${String(choice === format)}">
        ${choice}
      </button>`,
  );
  const content = html`<div class="card offer">
    <div>
      <h1>Into a real wallet</h1>
      <p class="lead">
        Scan the code to take the credential of <strong>${getUserDisplayName(user)}</strong>, ${user.company.name}, by
        OpenID4VCI. It works once, for ${CREDENTIAL_OFFER_LIFETIME_MINUTES} minutes.
      </p>
      <form method="post" class="controls" aria-label="Format">${formats}</form>
      ${!issuerUrl.secure && PHONE_CANNOT_CONNECT_BANNER}
      <label for="link">The same as text</label>
      <textarea id="link" rows="3" readonly>${link}</textarea>
      <div class="controls">
        <a href="${link}" class="button primary icon-wallet">Open in a wallet on this device</a>
        <a href="${issuerUrl.basePath}/#members" class="button quiet">Back</a>
      </div>
    </div>
    ${renderQrCode(link, 'The credential offer as a QR code')}
  </div>`;
  return { title: 'Into a real wallet', content };
}
