import { z } from 'zod';
import { getErrorMessage } from '../common/text.js';
import { readSigningKey, type SigningKey } from '../tokens/signing-keys.js';
import { fileSchema, nonEmptyString, type LoadContext } from './fields.js';

// Whatever looks like key material is never treated as a path, because a path is repeated in its fault.
const looksLikeKeyMaterial = (given: string): boolean =>
  given.includes('-----') || /^[A-Za-z0-9+/=\s]{150,}$/.test(given);

/** A private key's file, or the PEM itself, as `${NAME}` gives it. */
export const signingKeySchema = (place: LoadContext): z.ZodType<SigningKey, string> =>
  nonEmptyString().transform((given, context) => {
    try {
      if (looksLikeKeyMaterial(given)) return readSigningKey(Buffer.from(given));
      const { data, error } = fileSchema(place, readSigningKey).safeParse(given);
      if (data) return data;
      throw new Error(error.issues[0]?.message);
    } catch (error) {
      context.addIssue({ code: 'custom', message: getErrorMessage(error) });
      return z.NEVER;
    }
  });

export const signingKeysSchema = (place: LoadContext) =>
  z
    .array(signingKeySchema(place))
    .refine((keys) => keys.some((key) => key.alg === 'ES256'), 'needs a P-256 key')
    .refine((keys) => new Set(keys.map((key) => key.kid)).size === keys.length, 'lists one key twice')
    .prefault(['signing.pem'])
    .describe('Private keys in PKCS#8, as files or PEM text. The first of each kind signs; all are published.');
