import type { Command } from 'commander';

/**
 * The command name to print in help texts. Under npx the command is not on the user's PATH, so examples include `npx`.
 */
export const CLI_INVOCATION = process.env.npm_command === 'exec' ? 'npx lear-gateway' : 'lear-gateway';

const EXAMPLE_ARGUMENTS_BY_COMMAND: Record<string, string[]> = {
  demo: ['--port 3000'],
  dev: ['--port 8080 --dir sandbox'],
  issue: ['--dir sandbox --holder did:key:zDnae… --power ProductOffering:Create,Update'],
  init: ['gateway'],
  serve: ['--config gateway/config.yaml   # the port is `listen.port` in that file'],
  check: ['--config gateway/config.yaml'],
  verify: ['credential.jwt --anchor root.pem'],
  cert: ['seal.pem --anchor root.pem'],
  receipt: ['receipt.jwt --sealed-by did:key:zDnae… --anchor root.pem'],
  trust: ['--config gateway/config.yaml'],
  sessions: ['list', 'end --organization VATES-B00000017'],
};

/** Appends a correct example command line to each command's help text and usage errors. */
export function addHelpExamples(program: Command): void {
  const names = program.commands.map((command) => command.name());
  program.showHelpAfterError(`The commands are ${names.join(', ')}. To see them all: ${CLI_INVOCATION} --help`);
  for (const command of program.commands) {
    const name = command.name();
    const lines = (EXAMPLE_ARGUMENTS_BY_COMMAND[name] ?? [])
      .map((rest) => `  ${CLI_INVOCATION} ${name} ${rest}`)
      .join('\n');
    command.addHelpText('after', `\nFor example:\n${lines}`);
    command.showHelpAfterError(`For example:\n${lines}\nTo see every option: ${CLI_INVOCATION} ${name} --help`);
  }
}
