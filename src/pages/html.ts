import { remembered } from '../common/memoize.js';
import { printable } from '../common/text.js';

/** Markup that is safe to send. Anything else that is put into a template is text. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | undefined | Content[];

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };
const PLAIN = /^[ !#-%(-;=?-~\u00A0-\u2027]*$/;

function escape(text: string): string {
  if (PLAIN.test(text)) return text;
  const lines = text.split(/\r?\n/).map(printable);
  return lines.join('\n').replace(/[&<>"']/g, (character) => ENTITIES[character] ?? '');
}

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (Array.isArray(content)) return content.map(render).join('');
  return content === false || content === undefined ? '' : escape(String(content));
}

/** A template's own parts, without the source's indentation. */
const partsOf = remembered((template: TemplateStringsArray) =>
  template.map((part) => part.replace(/\n\s*>/g, '>').replace(/\s*\n\s*/g, ' ')),
);

/** Escapes every value for use as text or inside a quoted attribute. `false` and `undefined` give nothing. */
export function html(template: TemplateStringsArray, ...values: Content[]): Html {
  const parts = partsOf(template);
  let markup = parts[0] ?? '';
  for (let i = 0; i < values.length; i++) markup += render(values[i]) + (parts[i + 1] ?? '');
  return new Html(markup);
}
