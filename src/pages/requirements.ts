import { html, type Content, type Html } from './html.js';
import type { Text } from './text/index.js';
import type { Asks } from './view.js';

function list(heading: string, icon: string, items: Content[]): Html {
  return html`<h2>${heading}</h2>
    <ul class="facts ${icon}">
      ${items.map((item) => html`<li>${item}</li>`)}
    </ul>`;
}

// A power's names are left untranslated, since the user has to find the same ones in the wallet.
function power({ function: name, action, type, domain }: Asks['powers'][number], text: Text): Html {
  return html`${text.asks.power}
    <strong translate="no">${name}</strong>
    ${domain && text.asks.inDomain(domain)} ${type && html`<span translate="no">(${type})</span>`}
    <span class="tags" translate="no">${action.map((one) => html`<span class="tag">${one}</span> `)}</span>`;
}

function credential(types: string[], { asks }: Text): string {
  const named = types.map((type) => (type === 'employee' || type === 'machine' ? asks[type] : type));
  return named.length > 0 ? asks.credentialOfType(named.join(` ${asks.or} `)) : asks.credential;
}

/** What the mandate has to hold for this app. */
export function needs(asks: Asks, text: Text): Html {
  // An approval may need a power that its app requires anyway.
  const powers = new Map(asks.powers.map((one) => power(one, text)).map((line) => [line.markup, line]));
  return list(text.asks.needs, 'icon-key', [
    credential(asks.credentialTypes, text),
    ...powers.values(),
    ...(asks.participant ? [text.asks.participant] : []),
  ]);
}

/** What the app will learn. */
export function shares(asks: Asks, text: Text): Html {
  const items = [text.asks.company, ...asks.shares.map((share) => text.asks.shares[share])];
  return list(text.asks.learns, 'icon-eye', items);
}
