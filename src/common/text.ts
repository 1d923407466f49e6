import { LIMITS } from './limits.js';

const ENCODING_SNIFF_BYTES = 64;

function detectEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a mark, UTF-16 shows as a zero in every other byte, which no UTF-8 text has.
  const zero = bytes.subarray(0, ENCODING_SNIFF_BYTES).indexOf(0);
  if (zero === -1 || bytes.length % 2 === 1) return 'utf-8';
  return zero % 2 === 1 ? 'utf-16le' : 'utf-16be';
}

/** The text of a file as editors and shells save it: UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\uFEFF+/, '');
  } catch (cause) {
    // A legacy code page does not say which it is, and a wrong guess would change names without a word.
    const line = new TextDecoder(encoding).decode(bytes).split('\uFFFD')[0]?.split('\n').length;
    throw new Error(`line ${line} is not ${encoding.toUpperCase()} text; save the file as UTF-8`, { cause });
  }
}

/** Replaces the control and direction characters that could forge a line or reorder the text around them. */
export function toPrintable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD');
}

/** A stranger's value, made short and harmless, for use inside a message. */
export function quote(value: unknown, most = 120): string {
  if (value === undefined) return 'nothing';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const short = toPrintable(text.slice(0, most)) + (text.length > most ? '…' : '');
  return typeof value === 'string' ? `"${short}"` : short;
}

export function getErrorMessage(error: unknown): string {
  const message = (error as { message?: unknown } | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}

/** `replaceAll` for one ASCII character by another, at a cost that does not grow with the number of matches. */
export function replaceAsciiCharacter(text: string, from: string, to: string): string {
  if (!text.includes(from)) return text;
  const [bytes, old, next] = [Buffer.from(text), from.charCodeAt(0), to.charCodeAt(0)];
  for (let index = 0; index < bytes.length; index++) if (bytes[index] === old) bytes[index] = next;
  return bytes.toString();
}

/** Parsing an international host name takes time by the square of its length, so an address is measured first. */
export const parseUrl = (text: string, base?: string): URL | undefined =>
  (Buffer.byteLength(text) <= LIMITS.urlBytes && URL.parse(text, base)) || undefined;

export const isHttpUrl = (text: string): boolean => /^https?:\/\//i.test(text) && parseUrl(text) !== undefined;
