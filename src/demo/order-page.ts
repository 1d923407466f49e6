import type { ServerResponse } from 'node:http';
import type { ReceiptVerdict, ValidReceipt } from '../index.js';
import { html, type Html } from '../pages/html.js';
import { sendMarketplacePage } from './layout.js';

/** Renders the account page's card that lists the user's orders and has the button to place an order. */
export function renderOrdersCard(numbers: string[]): Html {
  const rows = numbers.map((number) => html`<li>Order ${number} <a href="/orders/${number}">Its receipt</a></li>`);
  return html`<section class="card">
    <h2 class="icon-check">Order a featured listing</h2>
    <p>Your wallet signs this very order. The marketplace keeps a receipt that anyone can check, years later.</p>
    <form class="controls" method="post" action="/orders"><button class="button primary">Place an order</button></form>
    ${
      rows.length > 0 &&
      html`<h3>Orders</h3>
        <ul class="rows">
          ${rows}
        </ul>`
    }
  </section>`;
}

function renderReceiptSummary({ mandate, at, authorization_details: details = [] }: ValidReceipt): Html {
  const { mandatee, organization } = mandate;
  const approved = details.map(
    ({ title, fields = [] }) =>
      html`<dt>Approved</dt>
        <dd>${title}</dd>
        ${fields.map(
          ({ label, value }) =>
            html`<dt>${label}</dt>
              <dd>${value}</dd>`,
        )}`,
  );
  return html`<dl>
    ${approved}
    <dt>By</dt>
    <dd>${mandatee.givenName} ${mandatee.familyName}</dd>
    <dt>For</dt>
    <dd>${organization.name} <small>${organization.id}</small></dd>
    <dt>At</dt>
    <dd>${at.slice(0, 10)} ${at.slice(11, 19)} UTC</dd>
  </dl>`;
}

export function sendOrderReceiptPage(
  res: ServerResponse,
  order: { number: string; verdict: ReceiptVerdict; sealedBy: string },
): void {
  const { number, verdict, sealedBy } = order;
  const attested = verdict.valid && verdict.mandate.signer.standing === 'attester';
  const command = `npx lear-gateway receipt receipt.jwt --anchor root.pem --document terms.txt --sealed-by ${sealedBy}`;
  const content = html`<div class="title">
      <h1>Order ${number} is placed</h1>
      <span class="pill ${verdict.valid ? 'good' : 'bad'}"
        >The receipt is ${verdict.valid ? 'valid' : 'not valid'}</span
      >
    </div>
    <div class="columns">
      <section class="card">
        <h2 class="icon-check">Its receipt</h2>
        ${verdict.valid ? renderReceiptSummary(verdict) : html`<p>${verdict.message}</p>`}
        <div class="controls">
          <a href="/orders/${number}/receipt.html" class="button primary">Read the whole receipt</a>
        </div>
      </section>
      <section class="card">
        <h2 class="icon-shield">Check it yourself</h2>
        <p>
          Save <a href="/orders/${number}/receipt.jwt">receipt.jwt</a>, <a href="/orders/terms.txt">terms.txt</a> and
          the demo’s <a href="/orders/root.pem">root.pem</a>. Revoke the credential and stop the demo: the receipt stays
          valid.
        </p>
        ${attested && html`<p>A notary signed this mandate, so add a configuration that names her in <code>trust.attesters</code>.</p>`}
        <pre id="command" tabindex="0">${command}</pre>
      </section>
    </div>`;
  sendMarketplacePage(res, { content, headerActions: html`<a href="/" class="button quiet">Back</a>` });
}
