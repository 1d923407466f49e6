import { renderApprovalCards } from './approval.js';
import { renderMandateRequirements, renderDataDisclosedToApp } from './requirements.js';
import { html, type Html } from './html.js';
import type { PageContent } from './layout.js';
import {
  renderCancelForm,
  renderLoginEndedCard,
  renderAwaitingWalletRedirectCard,
  renderPollingAttributes,
} from './message-pages.js';
import { renderQrCode } from './qr.js';
import type { PageText } from './text/index.js';
import type { WaitingForWalletView } from './view.js';

function renderWalletProfilePicker({ wallets }: WaitingForWalletView, text: PageText): Html {
  const choices = wallets.map(
    ({ profile, href, selected }) =>
      html`<a href="${href}" aria-current="${String(selected)}">${text.wallets[profile]}</a>`,
  );
  return html`<nav class="picker" aria-labelledby="picker">
    <h2 id="picker">${text.waiting.pickWallet}</h2>
    <div>${choices}</div>
  </nav>`;
}

function renderWalletButtons(view: WaitingForWalletView, { waiting }: PageText): Html {
  // DOME wallets do not redirect back, so a web wallet opens in a new tab while the login page stays open and keeps
  // polling.
  const staysOpen = view.wallets.some(({ profile, selected }) => selected && profile === 'dome');
  const target = staysOpen && html`target="_blank" rel="noopener"`;
  // The first button is the primary button. Configured web wallets come first, because a web wallet works on any
  // device.
  const getButtonClass = (position: number): string => (position === 0 ? 'primary' : 'secondary');
  const webWallets = view.webWallets.map(
    ({ name, href }, position) =>
      html`<a href="${href}" class="button ${getButtonClass(position)} icon-globe" ${target}
        >${waiting.openNamed(name)}</a
      >`,
  );
  const browserWallet =
    view.digitalCredentials &&
    html`<button
      type="button"
      id="digital"
      class="button secondary icon-shield"
      data-request="${view.digitalCredentials.requestUrl}"
      data-response="${view.digitalCredentials.responseUrl}"
      data-failed="${waiting.browserFailed}"
      hidden
    >
      ${waiting.useBrowser}
    </button>`;
  return html`<div class="buttons">
    ${webWallets}
    <a href="${view.sameDeviceLink}" class="button ${getButtonClass(webWallets.length)} icon-wallet" id="open"
      >${waiting.open}</a
    >
    ${browserWallet}
  </div>`;
}

function renderQrSection(link: string, { waiting }: PageText): Html {
  return html`<p class="or">${waiting.or}</p>
    <div class="scan">
      <h2>${waiting.scan}</h2>
      ${renderQrCode(link, waiting.qrLabel)}
    </div>`;
}

function renderCountdown(seconds: number, { waiting }: PageText): Html {
  const wholeSeconds = Math.max(0, Math.floor(seconds));
  const clock = `${Math.floor(wholeSeconds / 60)}:${String(wholeSeconds % 60).padStart(2, '0')}`;
  return html`<p class="time icon-clock">
    ${waiting.timeLeft}
    <span id="timer" role="timer" data-seconds="${wholeSeconds}" data-soon="${waiting.soon}">${clock}</span>
  </p>`;
}

export function buildWaitingForWalletPage(view: WaitingForWalletView, text: PageText): PageContent {
  const { waiting } = text;
  const title = waiting.title(view.appName);
  const content = html`<div class="card login ${view.crossDeviceLink && 'wide'}" ${renderPollingAttributes(view)}>
      <div class="about">
        <h1>${title}</h1>
        <p class="lead">${waiting.lead}</p>
        ${view.approval && renderApprovalCards(view.approval, text)} ${renderMandateRequirements(view.asks, text)}
        ${renderDataDisclosedToApp(view.asks, text)}
      </div>
      <div class="ways">
        ${view.wallets.length > 1 && renderWalletProfilePicker(view, text)}
        <div class="choice">
          ${renderWalletButtons(view, text)} ${view.crossDeviceLink && renderQrSection(view.crossDeviceLink, text)}
        </div>
        ${renderCountdown(view.secondsLeft, text)}
        <p id="news" role="status" data-offline="${waiting.offline}" data-not-opened="${waiting.notOpened}"></p>
        <p class="manual">${waiting.confirmed} <a href="${view.urls.self}" id="continue">${waiting.continue}</a></p>
      </div>
      <div class="closing">
        ${view.crossDeviceLink && html`<p class="caution icon-alert">${waiting.caution}</p>`}
        ${renderCancelForm(view, text)}
      </div>
    </div>
    <template id="returning">${renderAwaitingWalletRedirectCard(view, text)}</template>
    <template id="gone">${renderLoginEndedCard(view, text)}</template>`;
  return { title, content, pollsLoginStatus: true };
}
