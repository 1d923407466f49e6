import type { IncomingMessage } from 'node:http';
import { z } from 'zod';
import { LIMITS } from '../common/limits.js';
import { replaceAsciiCharacter } from '../common/text.js';
import { OAuthError } from './oauth-error.js';

/** A query or a form. A parameter that was sent more than once is a list. */
export type RequestParameters = Record<string, unknown>;

const MAX_PARAMETERS = 100;

function decodeParameters(encoded: string): RequestParameters {
  const parameters = Object.create(null) as Record<string, string | string[]>;
  if (encoded.split('&', MAX_PARAMETERS + 1).length > MAX_PARAMETERS) {
    throw new OAuthError('invalid_request', `More than ${MAX_PARAMETERS} parameters.`, { reason: 'too_large' });
  }
  // URLSearchParams makes a new string for each plus sign.
  for (const [name, value] of new URLSearchParams(replaceAsciiCharacter(encoded, '+', ' '))) {
    const earlier = parameters[name];
    // RFC 6749 §3.1: a parameter without a value counts as absent.
    if (value !== '') parameters[name] = earlier === undefined ? value : [earlier, value].flat();
  }
  return parameters;
}

export function readQuery({ url = '' }: IncomingMessage): RequestParameters {
  const mark = url.indexOf('?');
  return decodeParameters(mark === -1 ? '' : url.slice(mark + 1));
}

/** The body that has been read for this request, if it is of the given media type. */
export function getBodyText(req: IncomingMessage & { body?: unknown }, mediaType: string): string {
  const body = Buffer.isBuffer(req.body) ? req.body.toString() : '';
  if (body !== '' && req.headers['content-type']?.split(';')[0]?.trim().toLowerCase() !== mediaType) {
    throw new OAuthError('invalid_request', `The body must be ${mediaType}.`, { reason: 'malformed' });
  }
  return body;
}

export const readForm = (req: IncomingMessage): RequestParameters =>
  decodeParameters(getBodyText(req, 'application/x-www-form-urlencoded'));

/** For the endpoints that OpenID Connect serves by both GET and POST. */
export const readQueryOrForm = (req: IncomingMessage): RequestParameters =>
  req.method === 'POST' ? readForm(req) : readQuery(req);

/** One parameter's value. */
export const stringParameter = (most: number = LIMITS.parameterLength): z.ZodString =>
  z
    .string({
      error: ({ input }) => {
        if (input === undefined) return 'is missing';
        return Array.isArray(input) ? 'is given more than once' : 'must be a string';
      },
    })
    .max(most, `is longer than ${most} characters`);

/** A parameter that may be repeated. */
export const repeatableParameter = (): z.ZodType<string[]> =>
  z.preprocess(
    // A request object's list may be far longer than a query's, and each bad entry would get a message.
    (value) =>
      typeof value === 'string' ? [value] : Array.isArray(value) ? value.slice(0, MAX_PARAMETERS + 1) : value,
    z.array(stringParameter()).max(MAX_PARAMETERS, `is given over ${MAX_PARAMETERS} times`).default([]),
  );

export function parseParameters<T>(schema: z.ZodType<T>, parameters: RequestParameters): T {
  const result = schema.safeParse(parameters);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const reason = issue?.code === 'too_big' ? 'too_large' : 'malformed';
  throw new OAuthError('invalid_request', `${String(issue?.path[0])} ${issue?.message}.`, { reason });
}
