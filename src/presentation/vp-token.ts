import { isObject, listOf, parseJson } from '../common/json.js';
import { Refusal } from '../common/refusal.js';
import { quote, swapAscii } from '../common/text.js';
import type { CredentialFormat } from '../credential/verdict.js';
import type { WalletProfile } from './wallet-profiles.js';
import { QUERY_IDS } from './dcql.js';

const BASE64 = /^[\w+/ -]+={0,2}$/;

/** Some wallets send an empty `vp_token` where OpenID4VP §8.5 has `access_denied`. */
export class NothingShared extends Refusal {
  constructor() {
    super('malformed', 'The wallet answered without a credential.');
  }
}

export const formatOf = (presentation: string): CredentialFormat =>
  presentation.includes('~') ? 'dc+sd-jwt' : 'jwt_vc_json';

/** Undoes the base64 that DOME's wallets and machines put around a token, in either alphabet. */
export function unwrapBase64(token: string): string {
  // A sender that does not escape its form turns each + into a space.
  return BASE64.test(token) ? Buffer.from(swapAscii(token, ' ', '+'), 'base64').toString() : token;
}

function decode(token: string, profile: WalletProfile): unknown {
  if (!profile.looseToken && BASE64.test(token) && /^(eyJ|\{)/.test(unwrapBase64(token))) {
    throw new Refusal(
      'malformed',
      `The vp_token is wrapped in base64, which the ${profile.name} profile does not allow.`,
      { fix: "DOME's wallets send it so: use the dome wallet profile for them." },
    );
  }
  const text = (profile.looseToken ? unwrapBase64(token) : token).trim();
  return /^(["[{]|null$)/.test(text) ? parseJson(text, 'The vp_token') : text;
}

// OpenID4VP §8.1 wants a list; wallets built on draft 24 send the lone string.
function single(value: unknown): string {
  const presentations = listOf(value);
  const [presentation] = presentations;
  if (presentations.length !== 1) {
    throw new Refusal('malformed', `The vp_token holds ${presentations.length} presentations; one was asked for.`);
  }
  if (typeof presentation !== 'string') {
    throw new Refusal('malformed', 'The presentation in the vp_token is not a JWT.');
  }
  return presentation;
}

/** The one presentation in a `vp_token`, which is text in a form and a JSON value inside an encrypted response. */
export function presentationIn(
  vpToken: unknown,
  profile: WalletProfile,
): { presentation: string; format: CredentialFormat } {
  const token = typeof vpToken === 'string' ? decode(vpToken, profile) : vpToken;
  const entries = isObject(token) ? Object.values(token) : [token];
  if (entries.flatMap(listOf).every((entry) => entry === '' || entry === null)) throw new NothingShared();
  const keyed = profile.query === 'dcql' && isObject(token);
  if (profile.query === 'dcql' && !keyed && !profile.looseToken) {
    throw new Refusal('malformed', 'The vp_token is not a JSON object keyed by query id (OpenID4VP 1.0 section 8.1).', {
      fix: 'A wallet built on an earlier draft needs the draft or the dome wallet profile.',
    });
  }

  const presentation = single(keyed ? entries.flatMap(listOf) : token);
  const format = formatOf(presentation);
  if (!profile.formats.includes(format)) {
    throw new Refusal(
      'unsupported',
      `The credential is in ${format}; the request asked for ${profile.formats.join(' or ')}.`,
    );
  }
  if (keyed && listOf(token[QUERY_IDS[format]]).length !== 1) {
    const ids = quote(Object.keys(token));
    throw new Refusal('malformed', `A ${format} presentation answers "${QUERY_IDS[format]}"; the vp_token has ${ids}.`);
  }
  return { presentation, format };
}
