import { z } from 'zod';
import { getErrorMessage } from '../common/text.js';
import { parseSigningKey, type SigningKey } from '../tokens/signing-keys.js';
import { parsedFileContentSchema, nonEmptyStringSchema, type ConfigLoadContext } from './fields.js';

// A value that looks like a private key is never treated as a file path, because error messages quote paths and would
// leak the key.
const looksLikeKeyMaterial = (pathOrPem: string): boolean =>
  pathOrPem.includes('-----') || /^[A-Za-z0-9+/=\s]{150,}$/.test(pathOrPem);

/** A schema for a private key: a file path, or the PEM text itself, for example from an environment variable. */
export const signingKeySchema = (loadContext: ConfigLoadContext): z.ZodType<SigningKey, string> =>
  nonEmptyStringSchema().transform((pathOrPem, context) => {
    try {
      if (looksLikeKeyMaterial(pathOrPem)) return parseSigningKey(Buffer.from(pathOrPem));
      const { data, error } = parsedFileContentSchema(loadContext, parseSigningKey).safeParse(pathOrPem);
      if (data) return data;
      throw new Error(error.issues[0]?.message);
    } catch (error) {
      context.addIssue({ code: 'custom', message: getErrorMessage(error) });
      return z.NEVER;
    }
  });

export const signingKeysSchema = (loadContext: ConfigLoadContext) =>
  z
    .array(signingKeySchema(loadContext))
    .refine((keys) => keys.some((key) => key.alg === 'ES256'), 'needs a P-256 key')
    .refine((keys) => new Set(keys.map((key) => key.kid)).size === keys.length, 'lists one key twice')
    .prefault(['signing.pem'])
    .describe(
      "The gateway's private signing keys in PKCS#8, as file paths or PEM text. The first key of each type signs, and the public keys of all are published.",
    );
