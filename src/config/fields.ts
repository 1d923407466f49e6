import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import type { RevocationStrictness } from '../common/refusal.js';
import { isHttpUrl, getErrorMessage } from '../common/text.js';
import { YamlError } from '../common/yaml.js';
import type { FileOrUrl } from '../http/outbound.js';

/** The directory against which relative paths in a configuration are resolved. */
export interface ConfigLoadContext {
  directory: string;
}

// An environment variable placeholder always yields a string, so numbers and booleans are accepted as strings too.
const coerceNumber = (value: unknown): unknown =>
  typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
const coerceBoolean = (value: unknown): unknown => (value === 'true' ? true : value === 'false' ? false : value);

export const integerSchema = (min: number, max: number): z.ZodType<number> =>
  z.preprocess(coerceNumber, z.int().min(min).max(max));

export const booleanSchema = (): z.ZodType<boolean> => z.preprocess(coerceBoolean, z.boolean());

/** Creates a zod refinement that calls `validate` on a value and reports any thrown error as a validation issue. */
export const zodRefinementFromThrowingCheck =
  <T>(validate: (value: T) => unknown) =>
  (value: T, context: z.RefinementCtx): void => {
    try {
      validate(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: getErrorMessage(error) });
    }
  };

/** Creates a zod refinement that reports the message returned by `findIssue`, if any, as a validation issue. */
export const zodRefinementFromIssueFinder =
  (findIssue: (value: string) => string | undefined) =>
  (value: string, context: z.RefinementCtx): void => {
    const message = findIssue(value);
    if (message) context.addIssue({ code: 'custom', message });
  };

export const nonEmptyStringSchema = (): z.ZodString => z.string().trim().min(1);

export const itemOrArraySchema = <T, In>(item: z.ZodType<T, In>): z.ZodType<T[], In | In[]> =>
  z.union([item.transform((value) => [value]), z.array(item)]);

export const revocationStrictnessSchema = (): z.ZodType<RevocationStrictness> =>
  // YAML 1.1 tools such as Helm turn an unquoted `off` into false, so false is accepted as `off`.
  z.preprocess((value) => (value === false ? 'off' : value), z.enum(['require', 'best-effort', 'off']));

export const isLoopbackUrl = (url: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);

export const httpUrlSchema = (): z.ZodString =>
  nonEmptyStringSchema().refine(isHttpUrl, 'must be an http or https URL');

export const originSchema = (): z.ZodType<string, string> =>
  httpUrlSchema()
    .refine(
      (value) => !URL.canParse(value) || new URL(value).href === `${new URL(value).origin}/`,
      'must be an origin, with no path',
    )
    .transform((value) => new URL(value).origin);

/** A schema for a file path, which it resolves against the configuration's directory. */
export const resolvedFilePathSchema = (loadContext: ConfigLoadContext): z.ZodType<string, string> =>
  nonEmptyStringSchema().transform((value) => resolve(loadContext.directory, value));

function readFileOrAddZodIssue<T>(file: string, read: (bytes: Buffer) => T, context: z.RefinementCtx): T {
  try {
    return read(readFileSync(file));
  } catch (error) {
    const absent = (error as NodeJS.ErrnoException).code === 'ENOENT';
    const messages =
      error instanceof YamlError
        ? error.issues.map(({ line, message }) => `${file}:${line}: ${message}`)
        : [`${file}: ${absent ? 'no such file' : getErrorMessage(error)}`];
    for (const message of messages) context.addIssue({ code: 'custom', message });
    return z.NEVER;
  }
}

/**
 * A schema for a file that is read during validation, so that the file's errors are reported with the other
 * configuration errors, at the setting's line.
 */
export const parsedFileContentSchema = <T>(
  loadContext: ConfigLoadContext,
  read: (bytes: Buffer, file: string) => T,
): z.ZodType<T, string> =>
  resolvedFilePathSchema(loadContext).transform((file, context) =>
    readFileOrAddZodIssue(file, (bytes) => read(bytes, file), context),
  );

/**
 * A schema for a file or URL that is reloaded while the gateway runs. A file is also read once during validation, and
 * passed to `check`.
 */
export const fileOrUrlSchema = (
  loadContext: ConfigLoadContext,
  check: (bytes: Buffer) => unknown,
): z.ZodType<FileOrUrl, string> =>
  nonEmptyStringSchema().transform((value, context): FileOrUrl => {
    if (isHttpUrl(value)) return { url: value };
    const file = resolve(loadContext.directory, value);
    readFileOrAddZodIssue(file, check, context);
    return { file };
  });

export const isNonLoopbackPlainHttp = (address: string): boolean =>
  /^http:/i.test(address) && URL.canParse(address) && !isLoopbackUrl(new URL(address));
