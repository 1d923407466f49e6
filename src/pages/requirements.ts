import { html, type HtmlContent, type Html } from './html.js';
import type { PageText } from './text/index.js';
import type { ClientRequirements } from './view.js';

function renderList(heading: string, icon: string, items: HtmlContent[]): Html {
  return html`<h2>${heading}</h2>
    <ul class="facts ${icon}">
      ${items.map((item) => html`<li>${item}</li>`)}
    </ul>`;
}

// A power's names are left untranslated, since the user has to find the same ones in the wallet.
function renderPower(
  { function: name, action, type, domain }: ClientRequirements['powers'][number],
  text: PageText,
): Html {
  return html`${text.asks.power}
    <strong translate="no">${name}</strong>
    ${domain && text.asks.inDomain(domain)} ${type && html`<span translate="no">(${type})</span>`}
    <span class="tags" translate="no">${action.map((one) => html`<span class="tag">${one}</span> `)}</span>`;
}

function describeCredentialTypes(types: string[], { asks }: PageText): string {
  const named = types.map((type) => (type === 'employee' || type === 'machine' ? asks[type] : type));
  return named.length > 0 ? asks.credentialOfType(named.join(` ${asks.or} `)) : asks.credential;
}

/** What the mandate has to hold for this app. */
export function renderRequirements(asks: ClientRequirements, text: PageText): Html {
  // An approval may need a power that its app requires anyway.
  const powers = new Map(asks.powers.map((one) => renderPower(one, text)).map((line) => [line.markup, line]));
  return renderList(text.asks.needs, 'icon-key', [
    describeCredentialTypes(asks.credentialTypes, text),
    ...powers.values(),
    ...(asks.participant ? [text.asks.participant] : []),
  ]);
}

/** What the app will learn. */
export function renderSharedData(asks: ClientRequirements, text: PageText): Html {
  const items = [text.asks.company, ...asks.shares.map((share) => text.asks.shares[share])];
  return renderList(text.asks.learns, 'icon-eye', items);
}
