import { memoizeWeak } from '../common/memoize.js';
import { toPrintable } from '../common/text.js';

/** Markup that is safe to send. Anything else that is put into a template is text. */
export class Html {
  constructor(readonly markup: string) {}
}

export type HtmlContent = Html | string | number | false | undefined | HtmlContent[];

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };
const NEEDS_NO_ESCAPING = /^[ !#-%(-;=?-~\u00A0-\u2027]*$/;

function escapeHtml(text: string): string {
  if (NEEDS_NO_ESCAPING.test(text)) return text;
  const lines = text.split(/\r?\n/).map(toPrintable);
  return lines.join('\n').replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '');
}

function render(content: HtmlContent): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join('');
  return content === false || content === undefined ? '' : escapeHtml(String(content));
}

/** A template's own parts, without the source's indentation. */
const getMinifiedTemplate = memoizeWeak((template: TemplateStringsArray) =>
  template.map((part) => part.replace(/\n\s*>/g, '>').replace(/\s*\n\s*/g, ' ')),
);

/** Escapes every value for use as text or inside a quoted attribute. `false` and `undefined` give nothing. */
export function html(template: TemplateStringsArray, ...values: HtmlContent[]): Html {
  const parts = getMinifiedTemplate(template);
  let markup = parts[0] ?? '';
  for (let i = 0; i < values.length; i++) markup += render(values[i]) + (parts[i + 1] ?? '');
  return new Html(markup);
}
