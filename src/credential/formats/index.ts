import { INPUT_LIMITS } from '../../common/limits.js';
import { Refusal } from '../../common/refusal.js';
import type { UnverifiedSignedCredential } from './handler.js';
import { jwtVcCredentialHandler } from './jwt-vc.js';
import { sdJwtCredentialHandler } from './sd-jwt.js';

/** The supported credential formats, keyed by their OpenID4VP format identifiers. */
export const CREDENTIAL_FORMAT_HANDLERS = {
  jwt_vc_json: jwtVcCredentialHandler,
  'dc+sd-jwt': sdJwtCredentialHandler,
};

export type CredentialFormat = keyof typeof CREDENTIAL_FORMAT_HANDLERS;

export const CREDENTIAL_FORMATS = Object.keys(CREDENTIAL_FORMAT_HANDLERS) as [CredentialFormat, ...CredentialFormat[]];

/** The format that is assumed for a credential or presentation that no format's `matches` method recognises. */
export const DEFAULT_CREDENTIAL_FORMAT: CredentialFormat = 'jwt_vc_json';

/** A parsed but unverified credential, with its detected format. */
export interface UnverifiedCredentialToken extends UnverifiedSignedCredential {
  format: CredentialFormat;
}

export function parseCredentialToken(text: unknown): UnverifiedCredentialToken {
  if (typeof text !== 'string') throw new Refusal('malformed', 'The credential is not text.');
  if (text.length > INPUT_LIMITS.credentialBytes) {
    throw new Refusal('too_large', `The credential is over ${INPUT_LIMITS.credentialBytes / 1024} KB.`);
  }
  // trim() also removes a byte-order mark.
  const trimmed = text.trim();
  const format =
    CREDENTIAL_FORMATS.find((name) => CREDENTIAL_FORMAT_HANDLERS[name].matches?.(trimmed)) ?? DEFAULT_CREDENTIAL_FORMAT;
  return { format, ...CREDENTIAL_FORMAT_HANDLERS[format].parse(trimmed) };
}
