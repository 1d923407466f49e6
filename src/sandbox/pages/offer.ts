import type { CredentialFormat } from '../../credential/verdict.js';
import { html } from '../../pages/html.js';
import { qrCode } from '../../pages/qr.js';
import { FORMATS } from '../../presentation/wallet-profiles.js';
import type { SandboxParts } from '../index.js';
import { OFFER_MINUTES } from '../issuance/index.js';
import { nameOf, type Member } from '../users.js';
import type { Page } from './layout.js';

const UNREACHABLE = html`<p class="banner warn">
  A phone cannot reach this address, and wallets want https. Point a tunnel at this port, and start the sandbox with
  <code>--issuer https://…</code> and the tunnel’s address.
</p>`;

export function offerPage({ site }: SandboxParts, member: Member, format: CredentialFormat, link: string): Page {
  const formats = FORMATS.map(
    (each) =>
      html`<button name="format" value="${each}" class="button" aria-pressed="${String(each === format)}">
        ${each}
      </button>`,
  );
  const content = html`<div class="card offer">
    <div>
      <h1>Into a real wallet</h1>
      <p class="lead">
        Scan the code to take the credential of <strong>${nameOf(member)}</strong>, ${member.company.name}, by
        OpenID4VCI. It works once, for ${OFFER_MINUTES} minutes.
      </p>
      <form method="post" class="controls" aria-label="Format">${formats}</form>
      ${!site.secure && UNREACHABLE}
      <label for="link">The same as text</label>
      <textarea id="link" rows="3" readonly>${link}</textarea>
      <div class="controls">
        <a href="${link}" class="button primary icon-wallet">Open in a wallet on this device</a>
        <a href="${site.basePath}/#members" class="button quiet">Back</a>
      </div>
    </div>
    ${qrCode(link, 'The credential offer as a QR code')}
  </div>`;
  return { title: 'Into a real wallet', content };
}
