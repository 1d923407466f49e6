import { createRequire } from 'node:module';
import { quoteUntrustedValue } from '../../common/text.js';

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

// xmldom and xml-crypto are loaded with `require`, because their type definitions would add the DOM globals to every
// file in the project.
const require = createRequire(import.meta.url);
const { DOMParser } = require('@xmldom/xmldom') as {
  DOMParser: new (options: object) => { parseFromString(text: string, type: string): XmlDocument };
};
const { C14nCanonicalization, ExclusiveCanonicalization } = require('xml-crypto') as Record<
  'C14nCanonicalization' | 'ExclusiveCanonicalization',
  new () => { process(node: XmlNode, options: object): string }
>;

const ELEMENT_NODE = 1;

/** Parses an XML document and returns the root element. Malformed XML throws, even where the parser could recover. */
export function parseXml(text: string): XmlElement {
  if (/<!(DOCTYPE|ENTITY)/i.test(text)) throw new Error('it has a DOCTYPE');
  if (!/^\s*</.test(text)) throw new Error('it is not XML');
  let parseError: string | undefined;
  const parser = new DOMParser({
    errorHandler: (_level: string, message: string) => {
      parseError ??= message.replace(/^\[xmldom \w+\]\s*|\n.*/gs, '');
      throw new Error(parseError);
    },
    // Normalise line endings as in XML 1.0 §2.11. The parser's default follows XML 1.1, which would alter signed text
    // containing U+0085 or U+2028.
    normalizeLineEndings: (source: string) => source.replace(/\r\n?/g, '\n'),
  });
  try {
    const root = parser.parseFromString(text, 'text/xml').documentElement;
    if (root && parseError === undefined) return root;
  } catch (error) {
    parseError ??= String(error);
  }
  throw new Error(`it is not well-formed XML: ${quoteUntrustedValue(parseError ?? 'no element')}`);
}

/**
 * Returns the namespace declarations that an element inherits from its ancestors. The element's own prefix is excluded,
 * because xml-crypto writes that declaration itself.
 */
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

/**
 * Serialises an element as Canonical XML 1.0 without comments. Exclusive canonicalization is used if `prefixes` (the
 * InclusiveNamespaces PrefixList) is given, even if it is empty.
 */
export function canonicalizeXml(element: XmlElement, prefixes: string[] | undefined, wholeDocument = false): string {
  const node = wholeDocument ? (element.parentNode ?? element) : element;
  if (!prefixes) {
    return new C14nCanonicalization().process(node, { ancestorNamespaces: getInheritedNamespaces(element) });
  }
  const ancestorNamespaces = prefixes
    .map((prefix) => (prefix === '#default' ? '' : prefix))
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

/** Returns the descendant elements at a path of local names, such as `ServiceHistory/ServiceHistoryInstance`. */
export function selectXmlElements(parent: XmlElement, path: string): XmlElement[] {
  return path
    .split('/')
    .reduce((found, name) => found.flatMap(getChildElements).filter(({ localName }) => localName === name), [parent]);
}

export const selectXmlTexts = (parent: XmlElement, path: string): string[] =>
  selectXmlElements(parent, path).map(({ textContent }) => textContent.trim());

export const selectFirstXmlText = (parent: XmlElement, path: string): string => selectXmlTexts(parent, path)[0] ?? '';

/**
 * Reads an xsd:dateTime as milliseconds since the epoch. A value without a time zone is read as UTC, which trusted
 * lists must use.
 */
export function selectXmlDateTimeMs(parent: XmlElement, path: string): number {
  const text = selectFirstXmlText(parent, path);
  const [, local, zone = 'Z'] = /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[+-]\d\d:\d\d)?$/.exec(text) ?? [];
  const time = local === undefined ? NaN : Date.parse(local + zone);
  if (Number.isNaN(time)) throw new Error(`its ${path} is ${quoteUntrustedValue(text)}, which is not a time`);
  return time;
}
