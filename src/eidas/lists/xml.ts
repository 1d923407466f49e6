import { createRequire } from 'node:module';
import { quote } from '../../common/text.js';

export interface XmlNode {
  nodeType: number;
  parentNode: XmlNode | null;
  firstChild: XmlNode | null;
  nextSibling: XmlNode | null;
}

export interface XmlElement extends XmlNode {
  localName: string;
  namespaceURI: string | undefined;
  prefix: string | null;
  textContent: string;
  attributes: ArrayLike<{ name: string; value: string }>;
  getAttribute(name: string): string;
  hasAttribute(name: string): boolean;
  lookupNamespaceURI(prefix: string): string | null;
  removeChild(child: XmlNode): void;
}

export interface XmlDocument extends XmlNode {
  documentElement: XmlElement | null;
}

// Both packages' typings would bring the browser's globals into every file of the project.
const require = createRequire(import.meta.url);
const { DOMParser } = require('@xmldom/xmldom') as {
  DOMParser: new (options: object) => { parseFromString(text: string, type: string): XmlDocument };
};
const { C14nCanonicalization, ExclusiveCanonicalization } = require('xml-crypto') as Record<
  'C14nCanonicalization' | 'ExclusiveCanonicalization',
  new () => { process(node: XmlNode, options: object): string }
>;

const ELEMENT_NODE = 1;

/** The root element of a document. Whatever the parser would have to repair is an error. */
export function parseXml(text: string): XmlElement {
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw new Error('it has a DOCTYPE');
  if (!/^\s*</.test(text)) throw new Error('it is not XML');
  let fault: string | undefined;
  const parser = new DOMParser({
    errorHandler: (_level: string, message: string) => {
      fault ??= message.replace(/^\[xmldom \w+\]\s*|\n.*/gs, '');
      throw new Error(fault);
    },
    // XML 1.0 §2.11. The default follows XML 1.1, which would change signed text that holds U+0085 or U+2028.
    normalizeLineEndings: (source: string) => source.replace(/\r\n?/g, '\n'),
  });
  try {
    const root = parser.parseFromString(text, 'text/xml').documentElement;
    if (root && fault === undefined) return root;
  } catch (error) {
    fault ??= String(error);
  }
  throw new Error(`it is not well-formed XML: ${quote(fault ?? 'no element')}`);
}

/** The namespaces that an element inherits, but for its own prefix's, which the library writes by itself. */
function getInheritedNamespaces(element: XmlElement): { prefix: string; namespaceURI: string }[] {
  const seen = new Set([element.prefix ?? '']);
  const namespaces = [];
  for (let node: XmlNode | null = element; node?.nodeType === ELEMENT_NODE; node = node.parentNode) {
    for (const { name, value } of Array.from((node as XmlElement).attributes)) {
      const prefix = /^xmlns(?::|$)(.*)/.exec(name)?.[1];
      if (prefix === undefined || seen.has(prefix)) continue;
      seen.add(prefix);
      if (node !== element) namespaces.push({ prefix, namespaceURI: value });
    }
  }
  return namespaces;
}

/** Canonical XML 1.0 without comments. With an InclusiveNamespaces PrefixList, even an empty one, it is the exclusive kind. */
export function canonicalizeXml(element: XmlElement, prefixes: string[] | undefined, whole = false): string {
  const node = whole ? (element.parentNode ?? element) : element;
  if (!prefixes)
    return new C14nCanonicalization().process(node, { ancestorNamespaces: getInheritedNamespaces(element) });
  const ancestorNamespaces = prefixes
    .map((listed) => (listed === '#default' ? '' : listed))
    .map((prefix) => ({ prefix, namespaceURI: element.lookupNamespaceURI(prefix) }))
    .filter(({ namespaceURI }) => namespaceURI);
  return new ExclusiveCanonicalization().process(node, { inclusiveNamespacesPrefixList: prefixes, ancestorNamespaces });
}

export function getChildElements(parent: XmlNode): XmlElement[] {
  const elements: XmlElement[] = [];
  for (let node = parent.firstChild; node; node = node.nextSibling) {
    if (node.nodeType === ELEMENT_NODE) elements.push(node as XmlElement);
  }
  return elements;
}

/** The elements at a path of local names, such as `ServiceHistory/ServiceHistoryInstance`. */
export function selectElements(parent: XmlElement, path: string): XmlElement[] {
  return path
    .split('/')
    .reduce((found, name) => found.flatMap(getChildElements).filter(({ localName }) => localName === name), [parent]);
}

export const selectTexts = (parent: XmlElement, path: string): string[] =>
  selectElements(parent, path).map(({ textContent }) => textContent.trim());

export const selectText = (parent: XmlElement, path: string): string => selectTexts(parent, path)[0] ?? '';

/** An xsd:dateTime, in milliseconds since the epoch. Without a zone it is UTC, which the lists must use. */
export function selectDateTime(parent: XmlElement, path: string): number {
  const text = selectText(parent, path);
  const [, local, zone = 'Z'] = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const time = local === undefined ? NaN : Date.parse(local + zone);
  if (Number.isNaN(time)) throw new Error(`its ${path} is ${quote(text)}, which is not a time`);
  return time;
}
