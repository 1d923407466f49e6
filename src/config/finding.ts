import { GatewayError } from '../common/errors.js';
import { toPrintable } from '../common/text.js';

export type SettingPath = (string | number)[];

/**
 * An error or a warning about one setting. `path` lists the keys that lead to the setting, and `line` is its line in
 * the configuration file.
 *
 * @example
 * ```ts
 * const { warnings } = loadConfig('config.yaml');
 * for (const { line, path, message } of warnings) console.warn(`line ${line}: ${path.join('.')}: ${message}`);
 * ```
 */
export interface Finding {
  path: SettingPath;
  message: string;
  line?: number;
}

export const formatSettingPath = (path: SettingPath): string =>
  path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index > 0 ? `.${step}` : step)).join('');

/**
 * Formats a configuration error or warning as `file:line: setting: message`, which editors and terminals turn into a
 * link.
 */
export function formatConfigFinding({ path, message, line }: Finding, file?: string): string {
  const location = file !== undefined && line !== undefined ? `${file}:${line}` : file;
  return toPrintable([location, formatSettingPath(path), message].filter(Boolean).join(': '));
}

/**
 * Thrown for an invalid configuration. `faults` lists all the errors found, and `message` has one line for each.
 *
 * @example
 * ```ts
 * try {
 *   loadConfig('config.yaml');
 * } catch (error) {
 *   if (!(error instanceof ConfigError)) throw error;
 *   for (const { line, message } of error.faults) console.error(line, message);
 * }
 * ```
 */
export class ConfigError extends GatewayError<'configuration_invalid'> {
  override readonly name = 'ConfigError';
  readonly faults: Finding[];

  constructor(faults: Finding[], file?: string) {
    const sortedByLine = faults.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
    super(sortedByLine.map((fault) => formatConfigFinding(fault, file)).join('\n'), {
      reason: 'configuration_invalid',
    });
    this.faults = sortedByLine;
  }
}
