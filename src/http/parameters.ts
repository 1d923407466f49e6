import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { INPUT_LIMITS } from '../common/limits.js';
import { replaceAsciiCharacter } from '../common/text.js';
import { OAuthError } from './oauth-error.js';

/** The parameters of a query string or form body. A repeated parameter's value is an array. */
export type RequestParameters = Record<string, unknown>;

const MAX_REQUEST_PARAMETERS = 100;

function decodeUrlEncodedParameters(encoded: string): RequestParameters {
  const parameters = Object.create(null) as Record<string, string | string[]>;
  if (encoded.split('&', MAX_REQUEST_PARAMETERS + 1).length > MAX_REQUEST_PARAMETERS) {
    throw new OAuthError('invalid_request', `More than ${MAX_REQUEST_PARAMETERS} parameters.`, { reason: 'too_large' });
  }
  // Replace plus signs beforehand, for speed: URLSearchParams allocates a new string for each plus sign.
  for (const [name, value] of new URLSearchParams(replaceAsciiCharacter(encoded, '+', ' '))) {
    const earlier = parameters[name];
    // RFC 6749 §3.1: a parameter without a value counts as absent.
    if (value !== '') parameters[name] = earlier === undefined ? value : [earlier, value].flat();
  }
  return parameters;
}

export function readQuery({ url = '' }: IncomingMessage): RequestParameters {
  const queryStart = url.indexOf('?');
  return decodeUrlEncodedParameters(queryStart === -1 ? '' : url.slice(queryStart + 1));
}

/** Returns the already buffered request body as text. Throws if a non-empty body is not of the given media type. */
export function getBodyText(req: IncomingMessage & { body?: unknown }, mediaType: string): string {
  const body = Buffer.isBuffer(req.body) ? req.body.toString() : '';
  if (body !== '' && req.headers['content-type']?.split(';')[0]?.trim().toLowerCase() !== mediaType) {
    throw new OAuthError('invalid_request', `The body must be ${mediaType}.`, { reason: 'malformed' });
  }
  return body;
}

export const readForm = (req: IncomingMessage): RequestParameters =>
  decodeUrlEncodedParameters(getBodyText(req, 'application/x-www-form-urlencoded'));

/** Reads the form of a POST or the query of a GET, for OpenID Connect endpoints that accept both methods. */
export const readQueryOrForm = (req: IncomingMessage): RequestParameters =>
  req.method === 'POST' ? readForm(req) : readQuery(req);

/** The schema of a request parameter that must be a single string of bounded length. */
export const stringParameterSchema = (maxLength: number = INPUT_LIMITS.parameterLength): z.ZodString =>
  z
    .string({
      error: ({ input }) => {
        if (input === undefined) return 'is missing';
        return Array.isArray(input) ? 'is given more than once' : 'must be a string';
      },
    })
    .max(maxLength, `is longer than ${maxLength} characters`);

/** The schema of a request parameter that may be repeated. The parsed value is always an array. */
export const repeatableParameterSchema = (): z.ZodType<string[]> =>
  z.preprocess(
    // Truncate the array before validating: a request object can hold a very long array, and each invalid entry would
    // produce an error message.
    (value) =>
      typeof value === 'string' ? [value] : Array.isArray(value) ? value.slice(0, MAX_REQUEST_PARAMETERS + 1) : value,
    z
      .array(stringParameterSchema())
      .max(MAX_REQUEST_PARAMETERS, `is given over ${MAX_REQUEST_PARAMETERS} times`)
      .default([]),
  );

export function validateRequestParameters<T>(schema: z.ZodType<T>, parameters: RequestParameters): T {
  const result = schema.safeParse(parameters);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const reason = issue?.code === 'too_big' ? 'too_large' : 'malformed';
  throw new OAuthError('invalid_request', `${String(issue?.path[0])} ${issue?.message}.`, { reason });
}
