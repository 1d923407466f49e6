// A strict DER parser (ITU-T X.690) that neither recurses nor copies. Each element is a byte range of the input buffer,
// and its children are parsed on demand.
import { GatewayError } from '../common/errors.js';

export const DER_TAG = {
  boolean: 0x01,
  integer: 0x02,
  bitString: 0x03,
  octetString: 0x04,
  null: 0x05,
  oid: 0x06,
  enumerated: 0x0a,
  utf8String: 0x0c,
  utcTime: 0x17,
  generalizedTime: 0x18,
  sequence: 0x30,
  set: 0x31,
} as const;

/** Returns the tag byte of a context-specific `[number]` element in primitive form. */
export const primitiveContextTag = (number: number): number => 0x80 | number;
/** Returns the tag byte of a context-specific `[number]` element in constructed form. */
export const constructedContextTag = (number: number): number => 0xa0 | number;

export class DerError extends GatewayError<'der_invalid'> {
  override readonly name = 'DerError';

  constructor(message: string) {
    super(message, { reason: 'der_invalid' });
  }
}

export const asBuffer = (bytes: Uint8Array): Buffer => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

const MAX_OID_BYTES = 128;
const GENERALIZED_TIME_PATTERN = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(?:\.\d{1,9})?Z$/;

export class Der {
  readonly tag: number;
  readonly contentStart: number;
  readonly end: number;

  /**
   * Parses the tag and length of the DER element at offset `start`. The element must end at or before offset `limit`.
   */
  constructor(
    readonly bytes: Buffer,
    readonly start: number,
    limit: number,
  ) {
    if (start + 2 > limit) throw new DerError('it is cut short');
    this.tag = bytes[start] as number;
    if ((this.tag & 0x1f) === 0x1f) throw new DerError('it has a tag that X.509 does not use');
    let length = bytes[start + 1] as number;
    let contentStart = start + 2;
    if (length >= 0x80) {
      const size = length & 0x7f;
      if (size === 0 || size > 4) throw new DerError('it has a length that is not DER');
      if (contentStart + size > limit) throw new DerError('it is cut short');
      length = bytes.readUIntBE(contentStart, size);
      if (length < 0x80 || bytes[contentStart] === 0) throw new DerError('it has a length that is not DER');
      contentStart += size;
    }
    this.contentStart = contentStart;
    this.end = contentStart + length;
    if (this.end > limit) throw new DerError('it is cut short');
  }

  /** Parses `bytes` as exactly one DER element, and rejects trailing bytes. */
  static parse(bytes: Uint8Array): Der {
    const element = new Der(asBuffer(bytes), 0, bytes.length);
    if (element.end !== bytes.length) throw new DerError('other bytes follow its end');
    return element;
  }

  /** The element's complete encoding, including tag and length. */
  get raw(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }

  get content(): Buffer {
    return this.bytes.subarray(this.contentStart, this.end);
  }

  expect(tag: number): this {
    if (this.tag === tag) return this;
    throw new DerError(`it has tag 0x${this.tag.toString(16)} where 0x${tag.toString(16)} belongs`);
  }

  /** Returns a cursor that reads the fields of a SEQUENCE in order. */
  fields(tag: number = DER_TAG.sequence): DerCursor {
    return new DerCursor(this.expect(tag));
  }

  /** Returns all items of a SEQUENCE OF. */
  items(tag: number = DER_TAG.sequence): Der[] {
    const fields = this.fields(tag);
    const items = [];
    while (!fields.done) items.push(fields.next());
    return items;
  }

  /** Returns the single DER element wrapped in an explicit tag or an OCTET STRING. */
  inner(): Der {
    const inner = new Der(this.bytes, this.contentStart, this.end);
    if (inner.end !== this.end) throw new DerError('other bytes follow the end of a value');
    return inner;
  }

  boolean(tag: number = DER_TAG.boolean): boolean {
    const { content } = this.expect(tag);
    if (content.length !== 1) throw new DerError('it has a faulty BOOLEAN');
    return content[0] !== 0;
  }

  /**
   * Returns an INTEGER's two's complement bytes without the padding that some CAs add, so that equal numbers have equal
   * bytes.
   */
  integerBytes(tag: number = DER_TAG.integer): Buffer {
    return this.bytes.subarray(this.integerStart(tag), this.end);
  }

  integerStart(tag: number = DER_TAG.integer): number {
    const { bytes, end, contentStart } = this.expect(tag);
    if (contentStart === end) throw new DerError('it has an empty INTEGER');
    let offset = contentStart;
    while (offset + 1 < end && bytes[offset] === ((bytes[offset + 1] as number) < 0x80 ? 0x00 : 0xff)) offset++;
    return offset;
  }

  /** Reads an INTEGER, and throws if it is negative or longer than 32 bytes. */
  unsignedInteger(tag: number = DER_TAG.integer): bigint {
    const bytes = this.integerBytes(tag);
    if ((bytes[0] as number) >= 0x80 || bytes.length > 32) throw new DerError('it has a number out of range');
    return BigInt(`0x${bytes.toString('hex')}`);
  }

  /** @deprecated Use `unsignedInteger`. Programs can reach this released name through a parsed `Config`. */
  natural(tag: number = DER_TAG.integer): bigint {
    return this.unsignedInteger(tag);
  }

  oid(): string {
    const { bytes, contentStart, end } = this.expect(DER_TAG.oid);
    const arcs: (number | bigint)[] = [];
    let arc: number | bigint = 0;
    let isMalformed = contentStart === end || end - contentStart > MAX_OID_BYTES || (bytes[end - 1] as number) >= 0x80;
    for (let offset = contentStart; offset < end && !isMalformed; offset++) {
      const byte = bytes[offset] as number;
      isMalformed = arc === 0 && byte === 0x80;
      // OID arcs under 2.25 are UUIDs, which are too large for a JavaScript number, so large arcs use bigint.
      arc = arc < 2 ** 45 ? Number(arc) * 128 + (byte & 0x7f) : BigInt(arc) * 128n + BigInt(byte & 0x7f);
      if (byte >= 0x80) continue;
      if (arcs.length > 0) arcs.push(arc);
      else if (arc < 80) arcs.push(Math.floor(Number(arc) / 40), Number(arc) % 40);
      else arcs.push(2, BigInt(arc) - 80n);
      arc = 0;
    }
    if (isMalformed) throw new DerError('it has a faulty OBJECT IDENTIFIER');
    return arcs.join('.');
  }

  /** Returns the content of a BIT STRING that must have no unused bits, such as a key or a signature. */
  bitBytes(): Buffer {
    const { content } = this.expect(DER_TAG.bitString);
    if (content[0] !== 0) throw new DerError('it has a key or signature that is not whole bytes');
    return content.subarray(1);
  }

  /** Returns the first 16 named bits of a BIT STRING as a bit mask in which named bit n is `1 << n`. */
  flags(tag: number = DER_TAG.bitString): number {
    const { content } = this.expect(tag);
    const unused = content[0];
    if (unused === undefined || unused > 7) throw new DerError('it has a faulty BIT STRING');
    let flags = 0;
    for (let bit = 0; bit < Math.min(16, (content.length - 1) * 8 - unused); bit++) {
      if ((content[1 + (bit >> 3)] as number) & (0x80 >> (bit & 7))) flags |= 1 << bit;
    }
    return flags;
  }

  /** Reads a UTCTime or GeneralizedTime as milliseconds since the epoch, dropping fractions of a second. */
  time(): number {
    if (this.tag !== DER_TAG.utcTime) this.expect(DER_TAG.generalizedTime);
    let text = this.bytes.toString('latin1', this.contentStart, Math.min(this.end, this.contentStart + 32));
    // RFC 5280 §4.1.2.5.1: a two-digit year below 50 means 20YY, and any other means 19YY.
    if (this.tag === DER_TAG.utcTime) text = (text < '50' ? '20' : '19') + text;
    const [, year, month, day, hour, minute, second] = GENERALIZED_TIME_PATTERN.exec(text) ?? [];
    const time = Date.parse(`${year}-${month}-${day}T${hour}:${minute}:${second}Z`);
    // Date.parse turns 30 February into a day in March, so the parsed day of the month is compared with the input.
    if (!year || new Date(time).getUTCDate() !== Number(day)) throw new DerError('it has a faulty date');
    return time;
  }
}

export class DerCursor {
  readonly #parent: Der;
  #offset: number;

  constructor(parent: Der) {
    this.#parent = parent;
    this.#offset = parent.contentStart;
  }

  get done(): boolean {
    return this.#offset >= this.#parent.end;
  }

  next(tag?: number): Der {
    if (this.done) throw new DerError('a field is missing');
    const element = new Der(this.#parent.bytes, this.#offset, this.#parent.end);
    this.#offset = element.end;
    return tag === undefined ? element : element.expect(tag);
  }

  optional(tag: number): Der | undefined {
    return !this.done && this.#parent.bytes[this.#offset] === tag ? this.next() : undefined;
  }

  end(): void {
    if (!this.done) throw new DerError('it has a field that does not belong there');
  }
}
