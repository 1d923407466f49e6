import { formatConfigFinding } from '../config/finding.js';
import { loadConfig } from '../config/index.js';
import { EXIT_CODES } from './command.js';

export function run({ config: file }: { config: string }): number {
  const { warnings } = loadConfig(file);
  for (const warning of warnings) process.stdout.write(`warning: ${formatConfigFinding(warning, file)}\n`);
  const count = warnings.length === 0 ? '' : `, with ${warnings.length} warning${warnings.length === 1 ? '' : 's'}`;
  process.stdout.write(`${file} is valid${count}.\n`);
  return EXIT_CODES.done;
}
