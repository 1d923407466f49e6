import { isObject, toArray, parseJson } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue, replaceAsciiCharacter } from '../common/text.js';
import type { CredentialFormat } from '../credential/verdict.js';
import type { WalletProfile } from './wallet-profiles.js';
import { detectPresentationFormat, PRESENTATION_FORMAT_HANDLERS } from './formats/index.js';

const BASE64_PATTERN = /^[\w+/ -]+={0,2}$/;

/**
 * Thrown for an empty `vp_token`, which some wallets send when the user declines, instead of the `access_denied` error
 * of OpenID4VP §8.5.
 */
export class EmptyVpTokenRefusal extends Refusal {
  constructor() {
    super('malformed', 'The wallet answered without a credential.');
  }
}

/**
 * Decodes a token that DOME's wallets or machine clients have wrapped in base64 or base64url. Other tokens are returned
 * unchanged.
 */
export function decodeIfBase64(token: string): string {
  // If the sender did not URL-encode the form body, each "+" in the base64 text arrives as a space.
  return BASE64_PATTERN.test(token) ? Buffer.from(replaceAsciiCharacter(token, ' ', '+'), 'base64').toString() : token;
}

function decodeVpToken(token: string, profile: WalletProfile): unknown {
  if (!profile.lenientVpToken && BASE64_PATTERN.test(token) && /^(eyJ|\{)/.test(decodeIfBase64(token))) {
    throw new Refusal(
      'malformed',
      `The vp_token is wrapped in base64, which the ${profile.name} profile does not allow.`,
      { fix: "DOME's wallets send it so: use the dome wallet profile for them." },
    );
  }
  const text = (profile.lenientVpToken ? decodeIfBase64(token) : token).trim();
  return /^(["[{]|null$)/.test(text) ? parseJson(text, 'The vp_token') : text;
}

// OpenID4VP §8.1 requires an array of presentations, but wallets built on draft 24 send a single string.
function requireSinglePresentation(value: unknown): string {
  const presentations = toArray(value);
  const [presentation] = presentations;
  if (presentations.length !== 1) {
    throw new Refusal('malformed', `The vp_token holds ${presentations.length} presentations; one was asked for.`);
  }
  if (typeof presentation !== 'string') {
    throw new Refusal('malformed', 'The presentation in the vp_token is not a JWT.');
  }
  return presentation;
}

/**
 * Extracts the single presentation from a `vp_token`, which is a string in a form post and a JSON value in an encrypted
 * response.
 */
export function extractPresentation(
  vpToken: unknown,
  profile: WalletProfile,
): { presentation: string; format: CredentialFormat } {
  const token = typeof vpToken === 'string' ? decodeVpToken(vpToken, profile) : vpToken;
  const entries = isObject(token) ? Object.values(token) : [token];
  if (entries.flatMap(toArray).every((entry) => entry === '' || entry === null)) throw new EmptyVpTokenRefusal();
  const isKeyedByQueryId = profile.query === 'dcql' && isObject(token);
  if (profile.query === 'dcql' && !isKeyedByQueryId && !profile.lenientVpToken) {
    throw new Refusal('malformed', 'The vp_token is not a JSON object keyed by query id (OpenID4VP 1.0 section 8.1).', {
      fix: 'A wallet built on an earlier draft needs the draft or the dome wallet profile.',
    });
  }

  const presentation = requireSinglePresentation(isKeyedByQueryId ? entries.flatMap(toArray) : token);
  const format = detectPresentationFormat(presentation);
  if (!profile.formats.includes(format)) {
    throw new Refusal(
      'unsupported',
      `The credential is in ${format}; the request asked for ${profile.formats.join(' or ')}.`,
    );
  }
  const { queryId } = PRESENTATION_FORMAT_HANDLERS[format];
  if (isKeyedByQueryId && toArray(token[queryId]).length !== 1) {
    const ids = quoteUntrustedValue(Object.keys(token));
    throw new Refusal('malformed', `A ${format} presentation answers "${queryId}"; the vp_token has ${ids}.`);
  }
  return { presentation, format };
}
