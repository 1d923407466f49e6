import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { z } from 'zod';
import type { RevocationStrictness } from '../common/refusal.js';
import { isHttpUrl, getErrorMessage } from '../common/text.js';
import { YamlError } from '../common/yaml.js';
import type { FileOrUrl } from '../http/outbound.js';

/** The folder that a configuration's paths are relative to. */
export interface LoadContext {
  directory: string;
}

// `${NAME}` always yields text, so numbers and switches are read from text too.
const coerceNumber = (value: unknown): unknown =>
  typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
const coerceBoolean = (value: unknown): unknown => (value === 'true' ? true : value === 'false' ? false : value);

export const integerSchema = (min: number, max: number): z.ZodType<number> =>
  z.preprocess(coerceNumber, z.int().min(min).max(max));

export const booleanSchema = (): z.ZodType<boolean> => z.preprocess(coerceBoolean, z.boolean());

/** Reports what `use` throws as the value's fault. */
export const refineByThrowing =
  <T>(use: (value: T) => unknown) =>
  (value: T, context: z.RefinementCtx): void => {
    try {
      use(value);
    } catch (error) {
      context.addIssue({ code: 'custom', message: getErrorMessage(error) });
    }
  };

/** Reports what `faultOf` finds, if anything, as the value's fault. */
export const refineByMessage =
  (faultOf: (value: string) => string | undefined) =>
  (value: string, context: z.RefinementCtx): void => {
    const message = faultOf(value);
    if (message) context.addIssue({ code: 'custom', message });
  };

export const nonEmptyString = (): z.ZodString => z.string().trim().min(1);

export const oneOrMore = <T, In>(item: z.ZodType<T, In>): z.ZodType<T[], In | In[]> =>
  z.union([item.transform((one) => [one]), z.array(item)]);

export const strictnessSchema = (): z.ZodType<RevocationStrictness> =>
  // YAML 1.1 tools, Helm among them, turn a bare `off` into false.
  z.preprocess((value) => (value === false ? 'off' : value), z.enum(['require', 'best-effort', 'off']));

export const isLoopback = (url: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);

export const httpUrlSchema = (): z.ZodString => nonEmptyString().refine(isHttpUrl, 'must be an http or https URL');

export const originSchema = (): z.ZodType<string, string> =>
  httpUrlSchema()
    .refine(
      (given) => !URL.canParse(given) || new URL(given).href === `${new URL(given).origin}/`,
      'must be an origin, with no path',
    )
    .transform((given) => new URL(given).origin);

/** A path, made absolute. */
export const pathSchema = (place: LoadContext): z.ZodType<string, string> =>
  nonEmptyString().transform((given) => resolve(place.directory, given));

function readFileOrAddIssue<T>(file: string, read: (bytes: Buffer) => T, context: z.RefinementCtx): T {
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

/** A file, read now, so that whatever is wrong with it is reported at its line with the other faults. */
export const fileSchema = <T>(place: LoadContext, read: (bytes: Buffer, file: string) => T): z.ZodType<T, string> =>
  pathSchema(place).transform((file, context) => readFileOrAddIssue(file, (bytes) => read(bytes, file), context));

/** A document that is read again while the gateway runs. A file is tried once now, with `check`. */
export const fileOrUrlSchema = (place: LoadContext, check: (bytes: Buffer) => unknown): z.ZodType<FileOrUrl, string> =>
  nonEmptyString().transform((given, context): FileOrUrl => {
    if (isHttpUrl(given)) return { url: given };
    const file = resolve(place.directory, given);
    readFileOrAddIssue(file, check, context);
    return { file };
  });

export const isPlainHttp = (address: string): boolean =>
  /^http:/i.test(address) && URL.canParse(address) && !isLoopback(new URL(address));
