// Finds the credential in what a person pasted or saved. Only `verify` is this lenient: a wallet's answer is not.
import { isObject, listOf, parseJson, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { decodeText, messageOf } from '../common/text.js';
import { parseJws } from '../jws/compact.js';

export interface Pasted {
  credential: string;
  /** It came inside a presentation, whose own proof is left unchecked. */
  presented: boolean;
}

const MOST_LAYERS = 8;
const BASE64 = /^[\w+/-]+={0,2}$/;
// The members that hold one in an issuer's answer, a wallet's answer, a presentation and a client assertion.
const HOLDERS = ['vp_token', 'vp', 'verifiableCredential', 'credential', 'credentials', 'client_assertion'];
const CREDENTIAL_CLAIMS = ['vc', 'vct', 'credentialSubject'];

const malformed = (message: string, fix: string): Refusal => new Refusal('malformed', message, { fix });

function textOf(bytes: Uint8Array): string {
  try {
    return decodeText(bytes);
  } catch (cause) {
    throw malformed(`The input is not text: ${messageOf(cause)}.`, 'Save the credential as plain text.');
  }
}

/** Without what mail, chat, shells and editors put around and inside a long line. */
function tidy(text: string): string {
  return text
    .replace(/^```[\w-]*\r?\n|^(> ?)+|\\(?=\r?\n)|\\[rn]|[\u00AD\u200B-\u200F\u2060]/gm, '')
    .replace(/^\s*(Authorization:\s*)?Bearer\s/i, '')
    .replace(/\s/g, '')
    .replace(/^["'`“”„‘’«»<]+|(?<![,;"'`“”‘’«»>])[,;"'`“”‘’«»>]+$/g, '')
    .replace(/^data:application\/[\w+-]+,/, '')
    .replace(/%(7E|2E|2B|2F|3D)/gi, decodeURIComponent);
}

function payloadOf(text: string): JsonObject | undefined {
  try {
    return parseJws(text, 'The input').payload;
  } catch {
    // The verifier says what is wrong with it.
    return undefined;
  }
}

const holderIn = (value: JsonObject): string | undefined => HOLDERS.find((name) => value[name] != null);

function membersOf(value: JsonObject): unknown[] {
  const holder = holderIn(value);
  if (holder) return [value[holder]];
  // An EnvelopedVerifiableCredential of the W3C data model 2.0.
  if (typeof value.id === 'string' && value.id.startsWith('data:')) return [value.id];
  if (CREDENTIAL_CLAIMS.some((name) => name in value)) {
    throw malformed(
      "The input is a credential's content, without its signature.",
      'Give the signed form, which starts with "eyJ".',
    );
  }
  if ('signature' in value || 'signatures' in value) {
    throw malformed(
      'The input is a JWS in JSON form, which no wallet can present.',
      'Have it issued in compact form: three base64url parts joined by dots.',
    );
  }
  // A vp_token keyed by query id, or a wallet's own export.
  return Object.values(value).filter((member) =>
    listOf(member).some((item) => typeof item === 'string' && /^\s*eyJ/.test(item)),
  );
}

function inText(text: string, presented: boolean, layers: number): Pasted[] {
  const within = (value: unknown, inPresentation = presented): Pasted[] => find(value, inPresentation, layers - 1);
  // No credential has white space, so removing it from JSON mends lines that were wrapped inside a string.
  const [, json] = /^['`]*([[{].*[\]}])['`]*$/.exec(text.replace(/^```[\w-]*\r?\n|\s/gm, '')) ?? [];
  if (json !== undefined) return within(parseJson(json, 'The input'));
  const lines = text.trim().split(/\s+/);
  if (lines.length > 1 && lines.every((line) => /^eyJ[\w-]+\.eyJ[\w-]+\./.test(line))) return within(lines);
  if (/(^|&)(vp_token|client_assertion)=/.test(text.trim())) {
    return within(Object.fromEntries(new URLSearchParams(text.replace(/\s/g, '').replaceAll('+', '%2B'))));
  }
  const token = tidy(text);
  if (BASE64.test(token)) {
    const decoded = Buffer.from(token, 'base64');
    const isWrapper = /^[\s\0\xEF\xBB\xBF\xFE\xFF]*(e\0?y\0?J|["[{])/.test(decoded.toString('latin1', 0, 64));
    // A JWS cut short after its header decodes too, to an object that holds no credential.
    const found = isWrapper ? within(textOf(decoded)) : [];
    if (found.length > 0) return found;
  }
  const end = token.lastIndexOf('~') + 1;
  if (end > 0 && payloadOf(token.slice(end))) return [{ credential: token.slice(0, end), presented: true }];
  const payload = payloadOf(token);
  if (payload && holderIn(payload) && !CREDENTIAL_CLAIMS.some((name) => name in payload)) return within(payload, true);
  return [{ credential: token, presented }];
}

function find(value: unknown, presented: boolean, layers: number): Pasted[] {
  if (typeof value === 'string') return layers > 0 ? inText(value, presented, layers) : [];
  const members = isObject(value) ? membersOf(value) : Array.isArray(value) ? (value as unknown[]) : [];
  return members.flatMap((member) => find(member, presented, layers));
}

export function credentialIn(bytes: Uint8Array): Pasted {
  const text = textOf(bytes);
  if (/^\s*-----BEGIN CERTIFICATE-----/.test(text)) {
    throw malformed('The input is a certificate, not a credential.', 'Check it with `lear-gateway cert`.');
  }
  const found = find(text, false, MOST_LAYERS).filter(({ credential }) => credential !== '');
  const [first] = found;
  if (!first) throw malformed('The input holds no credential.', 'Give a signed credential, which starts with "eyJ".');
  const count = new Set(found.map(({ credential }) => credential)).size;
  if (count > 1) throw malformed(`The input holds ${count} credentials.`, 'Verify them one at a time.');
  return first;
}
