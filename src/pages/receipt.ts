// Renders a verified receipt as an HTML page for reading and printing. The page shows only the verification result, and
// never unverified content from the receipt.
import { getPowersRequiredByApprovals, type Approval } from '../approval/details.js';
import { toPrintable } from '../common/text.js';
import type { ReceiptVerdict, ValidReceipt } from '../receipt/verdict.js';
import { renderApprovalCards } from './approval.js';
import { readAsset } from './static-assets.js';
import { Html, html, type HtmlContent } from './html.js';
import type { Language } from './language.js';
import { TEXTS } from './text/index.js';
import { RECEIPT_TEXTS, type ReceiptText } from './text/receipt/index.js';

type Mandate = ValidReceipt['mandate'];
type Power = Mandate['powers'][number];

const RECEIPT_PAGE_CSP = "default-src 'none'; style-src 'unsafe-inline'";

const formatUtc = (time: string): string => `${time.slice(0, 10)} ${time.slice(11, 19)} UTC`;

const renderCodeElement = (text: string): Html => html`<code>${text}</code>`;
const renderSpanPerItem = (items: HtmlContent[]): Html[] =>
  items.filter(Boolean).map((item) => html`<span>${item}</span>`);

function renderDefinitionList(rows: [label: string, value: HtmlContent][]): Html {
  return html`<dl>
    ${rows.map(
      ([label, value]) =>
        html`<dt>${label}</dt>
          <dd>${value}</dd>`,
    )}
  </dl>`;
}

function formatHolderName({ mandatee, kind }: Mandate, text: ReceiptText): string {
  const name = [mandatee.givenName, mandatee.familyName].filter(Boolean).join(' ');
  return name || (kind === 'machine' ? text.machine : (mandatee.email ?? mandatee.id));
}

const formatCompany = ({ organization: { id, name } }: Mandate): string => (name ? `${name} (${id})` : id);

/** Formats a power for display. The power's type is omitted if it is `Domain`, the usual type. */
function formatPower(
  power: Pick<Power, 'function' | 'action'> & { type?: string },
  domains: (string | undefined)[],
): string {
  const type = power.type === 'Domain' ? undefined : power.type;
  const scope = [type, domains.join(', ')].filter(Boolean).join(': ');
  return `${power.function}: ${power.action.join(', ')}${scope && ` (${scope})`}`;
}

function renderGrantedPower(power: Power): HtmlContent {
  const members = Object.entries(power.extensions ?? {}).map(([name, value]) => `${name}: ${JSON.stringify(value)}`);
  return [
    formatPower(power, power.domain),
    members.map((member) => html` <code><bdi>${toPrintable(member)}</bdi></code>`),
  ];
}

function renderReceiptPartiesSection({ mandate, client, gateway }: ValidReceipt, text: ReceiptText): Html {
  return html`<h2>${text.who}</h2>
    ${renderDefinitionList([
      [text.holder, renderSpanPerItem([formatHolderName(mandate, text), mandate.mandatee.email])],
      [text.key, renderCodeElement(mandate.mandatee.id)],
      [text.company, formatCompany(mandate)],
      [text.app, [client.name, ' ', renderCodeElement(client.id)]],
      [text.gateway, renderSpanPerItem([gateway.issuer, renderCodeElement(gateway.sealedBy)])],
    ])}`;
}

function renderApprovalSection(receipt: ValidReceipt, details: Approval[], language: Language): Html {
  const text = RECEIPT_TEXTS[language];
  const getDocumentNote = (sha256: string): string =>
    receipt.matchedDocuments.includes(sha256) ? text.matched : text.notCompared;
  const requiredPowers = getPowersRequiredByApprovals(details).map((power) => formatPower(power, [power.domain]));
  return html`<h2>${text.what}</h2>
    ${renderApprovalCards(details, TEXTS[language], getDocumentNote)}
    <p>${text.power}: ${[...new Set(requiredPowers)].join('; ')}</p>
    <p>${receipt.shownBy === 'wallet' ? text.shownByWallet : text.shownByPage}</p>`;
}

function renderReceiptTimeSection({ at, time }: ValidReceipt, text: ReceiptText): Html {
  const timeSource =
    time.vouchedBy === 'gateway' ? text.byGateway : text.byAuthority(time.authority, formatUtc(time.stampedAt));
  return html`<h2>${text.when}</h2>
    <p>
      <strong><time datetime="${at}">${formatUtc(at)}</time></strong>
    </p>
    <p>${timeSource}</p>`;
}

function renderMandateInDelegationChain(mandate: Mandate, text: ReceiptText): Html {
  const { signer, mandator, powers } = mandate;
  const { qualified, territory = 'EU' } = signer.level;
  const grantor = [mandator.name, formatCompany(mandate)].filter(Boolean).join(', ');
  return html`<li>
    <h3>${text.link(grantor, formatHolderName(mandate, text))}</h3>
    ${renderDefinitionList([
      [text.credential, renderCodeElement(mandate.credentialId)],
      [text.signedBy, `${signer.name ?? signer.path[0]} (${text[signer.standing]})`],
      [
        text.certificates,
        renderSpanPerItem([
          signer.path.toReversed().join(' › '),
          qualified ? text.qualified(territory) : text.anchored,
        ]),
      ],
      [text.powers, renderSpanPerItem(powers.map(renderGrantedPower))],
      [text.until, formatUtc(mandate.expiresAt)],
    ])}
  </li>`;
}

function renderValidReceipt(receipt: ValidReceipt, language: Language): Html {
  const text = RECEIPT_TEXTS[language];
  const { mandate, authorization_details: details } = receipt;
  const summary = (details ? text.approved : text.loggedIn)(formatHolderName(mandate, text), formatCompany(mandate));
  const hasNotes = receipt.checks.some(({ result }) => result === 'warning');
  return html`<p class="verdict"><strong>${text.valid}</strong> ${summary}</p>
    ${hasNotes && html`<p>${text.withNotes}</p>`} ${details && renderApprovalSection(receipt, details, language)}
    ${renderReceiptPartiesSection(receipt, text)} ${renderReceiptTimeSection(receipt, text)}
    <h2>${text.chain}</h2>
    <ol class="chain">
      ${[...mandate.parents, mandate].map((link) => renderMandateInDelegationChain(link, text))}
    </ol>`;
}

/**
 * Renders the result of `checkReceipt` as a self-contained HTML document, with no scripts and no external resources.
 *
 * @example
 * ```ts
 * const verdict = await checkReceipt(receipt, { sealedBy: [gatewayDid], trust: { anchors: ['anchor.pem'] } });
 * writeFileSync('receipt.html', receiptPage(verdict, 'es'));
 * ```
 */
export function receiptPage(verdict: ReceiptVerdict, language: Language = 'en'): string {
  const text = RECEIPT_TEXTS[language];
  const checks = verdict.checks.map(
    ({ name, result, detail }) =>
      html`<tr class="${result}">
        <th scope="row">${text[result]}</th>
        <td lang="en">${renderCodeElement(name)} ${detail}</td>
      </tr>`,
  );
  const refused = html`<p class="verdict invalid"><strong>${text.invalid}</strong> ${text.invalidBody}</p>`;
  return html`<!doctype html>
    <html lang="${language}">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${RECEIPT_PAGE_CSP}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${verdict.valid ? text.title : text.invalid}</title>
        ${new Html(`<style>${readAsset('receipt.css')}</style>`)}
      </head>
      <body>
        <main>
          <h1>${text.title}</h1>
          ${verdict.valid ? renderValidReceipt(verdict, language) : refused}
          <h2>${text.checks}</h2>
          ${verdict.valid && html`<p>${text.checksLead}</p>`}
          <table>
            ${checks}
          </table>
          <h2>${text.worth}</h2>
          <p>${text.worthBody}</p>
        </main>
      </body>
    </html>`.markup;
}
