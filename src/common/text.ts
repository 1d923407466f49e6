import { INPUT_LIMITS } from './limits.js';

const ENCODING_SNIFF_BYTES = 64;

function detectTextEncoding(bytes: Uint8Array): 'utf-8' | 'utf-16le' | 'utf-16be' {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a byte-order mark, UTF-16 is recognised by its zero bytes, which UTF-8 text does not contain.
  const zero = bytes.subarray(0, ENCODING_SNIFF_BYTES).indexOf(0);
  if (zero === -1 || bytes.length % 2 === 1) return 'utf-8';
  return zero % 2 === 1 ? 'utf-16le' : 'utf-16be';
}

/** Decodes a text file in UTF-8 or UTF-16, with or without a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = detectTextEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/^\uFEFF+/, '');
  } catch (cause) {
    // Invalid text is rejected instead of being decoded with a guessed legacy code page, because a wrong guess would
    // silently corrupt names.
    const line = new TextDecoder(encoding).decode(bytes).split('\uFFFD')[0]?.split('\n').length;
    throw new Error(`line ${line} is not ${encoding.toUpperCase()} text; save the file as UTF-8`, { cause });
  }
}

/**
 * Replaces control characters and bidirectional overrides, which could be used to forge a log line or to reorder
 * displayed text.
 */
export function toPrintable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD');
}

/** Quotes, truncates and sanitises an untrusted value for use in a message. */
export function quoteUntrustedValue(value: unknown, maxLength = 120): string {
  if (value === undefined) return 'nothing';
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const truncated = toPrintable(text.slice(0, maxLength)) + (text.length > maxLength ? '…' : '');
  return typeof value === 'string' ? `"${truncated}"` : truncated;
}

export function getErrorMessage(error: unknown): string {
  const message = (error as { message?: unknown } | undefined)?.message;
  return typeof message === 'string' ? message : String(error);
}

/**
 * Replaces every occurrence of one ASCII character with another. Unlike `replaceAll`, the cost does not grow with the
 * number of matches.
 */
export function replaceAsciiCharacter(text: string, from: string, to: string): string {
  if (!text.includes(from)) return text;
  const [bytes, fromCode, toCode] = [Buffer.from(text), from.charCodeAt(0), to.charCodeAt(0)];
  for (let index = 0; index < bytes.length; index++) if (bytes[index] === fromCode) bytes[index] = toCode;
  return bytes.toString();
}

/**
 * Parses a URL, or returns undefined if it is invalid or too long. The length is checked first, because parsing an
 * internationalised host name takes quadratic time.
 */
export const tryParseUrl = (text: string, base?: string): URL | undefined =>
  (Buffer.byteLength(text) <= INPUT_LIMITS.urlBytes && URL.parse(text, base)) || undefined;

export const isHttpUrl = (text: string): boolean => /^https?:\/\//i.test(text) && tryParseUrl(text) !== undefined;
