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
    <span class="tags" translate="no">${action.map((item) => html`<span class="tag">${item}</span> `)}</span>`;
}

function describeCredentialTypes(types: string[], { asks: labels }: PageText): string {
  const typeLabels = types.map((type) => (type === 'employee' || type === 'machine' ? labels[type] : type));
  return typeLabels.length > 0 ? labels.credentialOfType(typeLabels.join(` ${labels.or} `)) : labels.credential;
}

/** What the mandate has to hold for this app. */
export function renderRequirements(requirements: ClientRequirements, text: PageText): Html {
  // An approval may need a power that its app requires anyway.
  const powers = new Map(requirements.powers.map((item) => renderPower(item, text)).map((line) => [line.markup, line]));
  return renderList(text.asks.needs, 'icon-key', [
    describeCredentialTypes(requirements.credentialTypes, text),
    ...powers.values(),
    ...(requirements.participant ? [text.asks.participant] : []),
  ]);
}

/** What the app will learn. */
export function renderSharedData(requirements: ClientRequirements, text: PageText): Html {
  const items = [text.asks.company, ...requirements.shares.map((dataKind) => text.asks.shares[dataKind])];
  return renderList(text.asks.learns, 'icon-eye', items);
}
