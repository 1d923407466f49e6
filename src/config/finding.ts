import { GatewayError } from '../common/errors.js';
import { toPrintable } from '../common/text.js';

export type SettingPath = (string | number)[];

/** A fault or a warning about one setting. */
export interface Finding {
  path: SettingPath;
  message: string;
  line?: number;
}

export const formatSettingPath = (path: SettingPath): string =>
  path.map((step, index) => (typeof step === 'number' ? `[${step}]` : index > 0 ? `.${step}` : step)).join('');

/** `file:line: setting: message`, the form that editors and terminals can follow. */
export function formatFinding({ path, message, line }: Finding, file?: string): string {
  const place = file !== undefined && line !== undefined ? `${file}:${line}` : file;
  return toPrintable([place, formatSettingPath(path), message].filter(Boolean).join(': '));
}

/** Every fault of a configuration, one on each line of the message. */
export class ConfigError extends GatewayError<'configuration_invalid'> {
  override readonly name = 'ConfigError';
  readonly faults: Finding[];

  constructor(faults: Finding[], file?: string) {
    const inOrder = faults.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0));
    super(inOrder.map((fault) => formatFinding(fault, file)).join('\n'), { reason: 'configuration_invalid' });
    this.faults = inOrder;
  }
}
