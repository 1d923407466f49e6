import { isUtf8 } from 'node:buffer';
import { INPUT_LIMITS } from '../common/limits.js';
import { constructedContextTag, DerError, primitiveContextTag, DER_TAG, type Der } from './der.js';

export const NAME_ATTRIBUTE_OIDS = {
  country: '2.5.4.6',
  state: '2.5.4.8',
  locality: '2.5.4.7',
  organizationName: '2.5.4.10',
  organizationalUnit: '2.5.4.11',
  organizationIdentifier: '2.5.4.97',
  title: '2.5.4.12',
  description: '2.5.4.13',
  givenName: '2.5.4.42',
  surname: '2.5.4.4',
  pseudonym: '2.5.4.65',
  serialNumber: '2.5.4.5',
  commonName: '2.5.4.3',
  emailAddress: '1.2.840.113549.1.9.1',
} as const;

export type DnAttributeName = keyof typeof NAME_ATTRIBUTE_OIDS;

const DN_ATTRIBUTE_LABELS_BY_OID = new Map<string, string>([
  ...Object.entries(NAME_ATTRIBUTE_OIDS).map(([name, oid]) => [oid, name] as const),
  [NAME_ATTRIBUTE_OIDS.country, 'C'],
  [NAME_ATTRIBUTE_OIDS.state, 'ST'],
  [NAME_ATTRIBUTE_OIDS.locality, 'L'],
  [NAME_ATTRIBUTE_OIDS.organizationName, 'O'],
  [NAME_ATTRIBUTE_OIDS.organizationalUnit, 'OU'],
  [NAME_ATTRIBUTE_OIDS.commonName, 'CN'],
]);

interface DnAttribute {
  oid: string;
  /** The attribute's text or, for a value that is not a string, `#` followed by its DER in hex (RFC 4514 §2.4). */
  value: string;
  isText: boolean;
}

function decodeAsn1String({ tag, content }: Der): string | undefined {
  switch (tag) {
    case DER_TAG.utf8String:
      return isUtf8(content) ? content.toString() : undefined;
    case 0x12: // NumericString
    case 0x13: // PrintableString
    case 0x14: // TeletexString, which CAs fill with Latin-1
    case 0x16: // IA5String
    case 0x1a: // VisibleString
      return content.toString('latin1');
    case 0x1e: // BMPString
      return content.length % 2 === 0 ? Buffer.from(content).swap16().toString('utf16le') : undefined;
    case 0x1c: {
      // UniversalString
      if (content.length % 4 !== 0) return undefined;
      const codePoints = Array.from({ length: content.length / 4 }, (_, index) => content.readUInt32BE(index * 4));
      return codePoints.every((point) => point <= 0x10ffff)
        ? codePoints.map((point) => String.fromCodePoint(point)).join('')
        : undefined;
    }
    default:
      return undefined;
  }
}

function readDnAttribute(der: Der): DnAttribute {
  const fields = der.fields();
  const oid = fields.next().oid();
  const value = fields.next();
  fields.end();
  const text = decodeAsn1String(value);
  return { oid, value: text ?? `#${value.raw.toString('hex')}`, isText: text !== undefined };
}

// Longer attribute values skip Unicode normalisation, which takes quadratic time on a run of combining accents. RFC
// 5280 allows only 64 or 128 characters for the usual attributes.
const MAX_LENGTH_FOR_NFKC = 256;

const collapseWhitespace = (text: string): string => text.replace(/\s+/g, ' ').trim();

/**
 * Normalises a name attribute for comparison. RFC 5280 §7.1 and RFC 4518 ignore case, ASN.1 string type, invisible
 * characters and repeated spaces.
 */
function normalizeDnAttributeValue(text: string): string {
  const visible = collapseWhitespace(text.replace(/\p{Cf}/gu, ''));
  return (visible.length > MAX_LENGTH_FOR_NFKC ? visible : collapseWhitespace(visible.normalize('NFKC'))).toLowerCase();
}

function buildRdnComparisonKey(attributes: DnAttribute[]): string {
  const keys = attributes.map(
    ({ oid, value, isText }) => `${oid}=${isText ? JSON.stringify(normalizeDnAttributeValue(value)) : value}`,
  );
  return `${keys.sort().join('+')}\n`;
}

export class DistinguishedName {
  readonly der: Buffer;
  readonly #rdns: DnAttribute[][];
  #comparisonKey: string | undefined;

  constructor(der: Der) {
    this.der = der.raw;
    if (this.der.length > INPUT_LIMITS.nameBytes) {
      throw new DerError(`it has a name of over ${INPUT_LIMITS.nameBytes} bytes`);
    }
    this.#rdns = der.items().map((rdn) => rdn.items(DER_TAG.set).map(readDnAttribute));
  }

  /**
   * A normalised string that is equal for matching distinguished names. If name A lies in the subtree of name B, then
   * A's string starts with B's.
   */
  get comparisonKey(): string {
    return (this.#comparisonKey ??= this.#rdns.map(buildRdnComparisonKey).join(''));
  }

  /** @deprecated Use `comparisonKey`. Programs can reach this released name through a parsed `Config`. */
  get key(): string {
    return this.comparisonKey;
  }

  /** Returns the first value of an attribute of the distinguished name. The attribute is given by name or by OID. */
  get(attribute: DnAttributeName | `${number}.${string}`): string | undefined {
    return this.all(attribute)[0];
  }

  all(attribute: DnAttributeName | `${number}.${string}`): string[] {
    const wantedOid = attribute in NAME_ATTRIBUTE_OIDS ? NAME_ATTRIBUTE_OIDS[attribute as DnAttributeName] : attribute;
    const values: string[] = [];
    for (const rdn of this.#rdns) for (const { oid, value } of rdn) if (oid === wantedOid) values.push(value);
    return values;
  }

  /** The common name or, if there is none, the whole distinguished name. */
  get displayName(): string {
    return this.get('commonName') ?? this.toString();
  }

  /** @deprecated Use `displayName`. Programs can reach this released name through a parsed `Config`. */
  get short(): string {
    return this.displayName;
  }

  toString(): string {
    return this.#rdns
      .map((rdn) => rdn.map(({ oid, value }) => `${DN_ATTRIBUTE_LABELS_BY_OID.get(oid) ?? oid}=${value}`).join(' + '))
      .join(', ');
  }
}

/** A GeneralName (RFC 5280 §4.2.1.6). Two names are equal if their `form` and `value` are equal. */
export interface GeneralName {
  form: 'email' | 'dns' | 'uri' | 'directory' | 'ip' | `other ${string}`;
  /**
   * The value to compare: the text of an e-mail address, DNS name or URI, the `comparisonKey` of a directory name, or
   * else hex.
   */
  value: string;
  /** The name as it is shown in error messages. */
  text: string;
}

export const toDirectoryName = (name: DistinguishedName): GeneralName => ({
  form: 'directory',
  value: name.comparisonKey,
  text: name.toString(),
});

/** Appends one RDN to the directory name `base` (RFC 5280 §4.2.1.13, nameRelativeToCRLIssuer). */
export function appendRdn(base: GeneralName, rdn: Der): GeneralName {
  return { ...base, value: base.value + buildRdnComparisonKey(rdn.items(rdn.tag).map(readDnAttribute)) };
}

const TEXT_NAME_FORMS_BY_TAG = new Map<number, GeneralName['form']>([
  [primitiveContextTag(1), 'email'],
  [primitiveContextTag(2), 'dns'],
  [primitiveContextTag(6), 'uri'],
]);

export function readGeneralName(der: Der): GeneralName {
  if (der.tag === constructedContextTag(4)) return toDirectoryName(new DistinguishedName(der.inner()));
  const textForm = TEXT_NAME_FORMS_BY_TAG.get(der.tag);
  const value = der.content.toString(textForm ? 'latin1' : 'hex');
  if (textForm) return { form: textForm, value, text: value };
  if (der.tag === primitiveContextTag(7)) return { form: 'ip', value, text: der.content.join('.') };
  if (der.tag === constructedContextTag(0)) {
    return { form: `other ${der.fields(der.tag).next().oid()}`, value, text: value };
  }
  // Unexpected tags are rejected, because a name encoded under the wrong tag could bypass name constraints.
  if (![constructedContextTag(3), constructedContextTag(5), primitiveContextTag(8)].includes(der.tag)) {
    throw new DerError('it has a faulty name');
  }
  return { form: `other [${der.tag & 0x1f}]`, value, text: value };
}

export const readGeneralNames = (der: Der, tag: number = DER_TAG.sequence): GeneralName[] =>
  der.items(tag).map(readGeneralName);
