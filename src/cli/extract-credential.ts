// Extracts a credential from text that a person pasted or saved. Only the `verify` command is this lenient; responses
// from wallets are parsed strictly.
import { isObject, toArray, parseJson, type JsonObject } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { decodeText, getErrorMessage } from '../common/text.js';
import { parseJws } from '../jws/compact.js';

export interface ExtractedCredential {
  credential: string;
  /** True if the credential was extracted from a presentation. The presentation's own signature is not verified. */
  fromPresentation: boolean;
}

const MAX_CREDENTIAL_WRAPPER_DEPTH = 8;
const BASE64_PATTERN = /^[\w+/-]+={0,2}$/;
// The JSON members that can contain a credential in an issuer's response, a wallet's response, a presentation or a
// client assertion.
const CREDENTIAL_CONTAINER_MEMBERS = [
  'vp_token',
  'vp',
  'verifiableCredential',
  'credential',
  'credentials',
  'client_assertion',
];
const CLAIMS_IDENTIFYING_A_CREDENTIAL = ['vc', 'vct', 'credentialSubject'];

const createMalformedRefusal = (message: string, fix: string): Refusal => new Refusal('malformed', message, { fix });

function decodeTextOrRefuse(bytes: Uint8Array): string {
  try {
    return decodeText(bytes);
  } catch (cause) {
    throw createMalformedRefusal(
      `The input is not text: ${getErrorMessage(cause)}.`,
      'Save the credential as plain text.',
    );
  }
}

/** Removes the quotes, line breaks and other characters that e-mail, chat, shells and editors add to a pasted token. */
function stripPasteArtifacts(text: string): string {
  return text
    .replace(/^```[\w-]*\r?\n|^(> ?)+|\\(?=\r?\n)|\\[rn]|[\u00AD\u200B-\u200F\u2060]/gm, '')
    .replace(/^\s*(Authorization:\s*)?Bearer\s/i, '')
    .replace(/\s/g, '')
    .replace(/^["'`“”„‘’«»<]+|(?<![,;"'`“”‘’«»>])[,;"'`“”‘’«»>]+$/g, '')
    .replace(/^data:application\/[\w+-]+,/, '')
    .replace(/%(7E|2E|2B|2F|3D)/gi, decodeURIComponent);
}

function tryParseJwsPayload(text: string): JsonObject | undefined {
  try {
    return parseJws(text, 'The input').payload;
  } catch {
    // Text that is not a JWS goes to the credential verifier unchanged, and the verifier reports the error.
    return undefined;
  }
}

const findCredentialContainerKey = (value: JsonObject): string | undefined =>
  CREDENTIAL_CONTAINER_MEMBERS.find((name) => value[name] != null);

function listValuesThatMayHoldCredential(value: JsonObject): unknown[] {
  const containerName = findCredentialContainerKey(value);
  if (containerName) return [value[containerName]];
  // An EnvelopedVerifiableCredential (W3C VC Data Model 2.0) carries the credential as a `data:` URL in its `id`.
  if (typeof value.id === 'string' && value.id.startsWith('data:')) return [value.id];
  if (CLAIMS_IDENTIFYING_A_CREDENTIAL.some((name) => name in value)) {
    throw createMalformedRefusal(
      "The input is a credential's content, without its signature.",
      'Give the signed form, which starts with "eyJ".',
    );
  }
  if ('signature' in value || 'signatures' in value) {
    throw createMalformedRefusal(
      'The input is a JWS in JSON form, which no wallet can present.',
      'Have it issued in compact form: three base64url parts joined by dots.',
    );
  }
  // Any other object may be a `vp_token` keyed by query id or a wallet's export, so take the members that look like
  // JWTs.
  return Object.values(value).filter((member) =>
    toArray(member).some((item) => typeof item === 'string' && /^\s*eyJ/.test(item)),
  );
}

function findCredentialsInText(text: string, fromPresentation: boolean, remainingDepth: number): ExtractedCredential[] {
  const searchNested = (value: unknown, inPresentation = fromPresentation): ExtractedCredential[] =>
    findCredentialsInJsonValue(value, inPresentation, remainingDepth - 1);
  // Credentials contain no white space, so removing all white space repairs JSON that was line-wrapped inside a string.
  const [, json] = /^['`]*([[{].*[\]}])['`]*$/.exec(text.replace(/^```[\w-]*\r?\n|\s/gm, '')) ?? [];
  if (json !== undefined) return searchNested(parseJson(json, 'The input'));
  const lines = text.trim().split(/\s+/);
  if (lines.length > 1 && lines.every((line) => /^eyJ[\w-]+\.eyJ[\w-]+\./.test(line))) return searchNested(lines);
  if (/(^|&)(vp_token|client_assertion)=/.test(text.trim())) {
    return searchNested(Object.fromEntries(new URLSearchParams(text.replace(/\s/g, '').replaceAll('+', '%2B'))));
  }
  const token = stripPasteArtifacts(text);
  if (BASE64_PATTERN.test(token)) {
    const decoded = Buffer.from(token, 'base64');
    const isWrapper = /^[\s\0\xEF\xBB\xBF\xFE\xFF]*(e\0?y\0?J|["[{])/.test(decoded.toString('latin1', 0, 64));
    // A JWS that was truncated after its header is also valid base64, but decodes to an object without a credential.
    const found = isWrapper ? searchNested(decodeTextOrRefuse(decoded)) : [];
    if (found.length > 0) return found;
  }
  const end = token.lastIndexOf('~') + 1;
  if (end > 0 && tryParseJwsPayload(token.slice(end))) {
    return [{ credential: token.slice(0, end), fromPresentation: true }];
  }
  const payload = tryParseJwsPayload(token);
  if (
    payload &&
    findCredentialContainerKey(payload) &&
    !CLAIMS_IDENTIFYING_A_CREDENTIAL.some((name) => name in payload)
  ) {
    return searchNested(payload, true);
  }
  return [{ credential: token, fromPresentation }];
}

function findCredentialsInJsonValue(
  value: unknown,
  fromPresentation: boolean,
  remainingDepth: number,
): ExtractedCredential[] {
  if (typeof value === 'string') {
    return remainingDepth > 0 ? findCredentialsInText(value, fromPresentation, remainingDepth) : [];
  }
  const members = isObject(value)
    ? listValuesThatMayHoldCredential(value)
    : Array.isArray(value)
      ? (value as unknown[])
      : [];
  return members.flatMap((member) => findCredentialsInJsonValue(member, fromPresentation, remainingDepth));
}

export function extractPastedCredential(bytes: Uint8Array): ExtractedCredential {
  const text = decodeTextOrRefuse(bytes);
  if (/^\s*-----BEGIN CERTIFICATE-----/.test(text)) {
    throw createMalformedRefusal('The input is a certificate, not a credential.', 'Check it with `lear-gateway cert`.');
  }
  const found = findCredentialsInJsonValue(text, false, MAX_CREDENTIAL_WRAPPER_DEPTH).filter(
    ({ credential }) => credential !== '',
  );
  const [first] = found;
  if (!first) {
    throw createMalformedRefusal(
      'The input holds no credential.',
      'Give a signed credential, which starts with "eyJ".',
    );
  }
  const count = new Set(found.map(({ credential }) => credential)).size;
  if (count > 1) throw createMalformedRefusal(`The input holds ${count} credentials.`, 'Verify them one at a time.');
  return first;
}
