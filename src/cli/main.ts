#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Argument, Command, CommanderError, InvalidArgumentError, Option } from 'commander';
import { VERSION } from '../common/version.js';
import { ConfigError } from '../config/finding.js';
import { LANGUAGES } from '../pages/language.js';
import { EXIT_CODES, UsageError, type CliCommandHandler } from './command.js';
import { addHelpExamples } from './examples.js';

const program = new Command('lear-gateway')
  .description('Wallet login for business: verifies LEARCredentials and mints sessions that carry their powers.')
  .version(VERSION)
  .exitOverride();

/**
 * Loads a command's module with `require` where Node.js supports that for ES modules. `require` starts faster than
 * `import`, which reads each of the hundreds of files through the thread pool.
 */
const loadCommandModule = (module: string): unknown =>
  process.features.require_module ? createRequire(import.meta.url)(module) : import(module);

/**
 * Creates an action that loads a command's module only when the command runs, so that a command such as `verify` does
 * not pay for loading the server's code.
 */
function createLazyCommandAction(module: string): (...args: unknown[]) => Promise<void> {
  return async (...args) => {
    const { run } = (await loadCommandModule(module)) as { run: CliCommandHandler };
    process.exitCode = await run(...args.slice(0, -1));
  };
}

function parseIsoTimeArgument(text: string): Date {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text.trim());
  const [, day = '', time = '00:00', zone = 'Z'] = match ?? [];
  const date = new Date(`${day}T${time}${zone.toUpperCase()}`);
  // `Date` turns 30 February into a day in March, so check that the parsed day equals the day that the user wrote.
  if (!match || Number.isNaN(date.getTime()) || !new Date(day).toISOString().startsWith(day)) {
    throw new InvalidArgumentError('Write it as 2027-01-15T12:00:00Z. Without a zone it is UTC.');
  }
  return date;
}

const collectRepeatedOption = (value: string, previousValues: string[] = []): string[] => [...previousValues, value];

function addCommandWithTrustOptions(usage: string, description: string, sections: string): Command {
  return program
    .command(usage)
    .description(description)
    .option('-c, --config <file>', `a configuration, of which only ${sections} are read`)
    .option('--anchor <file>', 'a certificate to trust, PEM or DER; may be repeated', collectRepeatedOption)
    .option('--offline', 'fetch nothing')
    .option('--json', 'print one JSON object');
}

const addCommandWithTrustAndTimeOptions = (usage: string, description: string): Command =>
  addCommandWithTrustOptions(usage, description, '`trust` and `outbound`').option(
    '--at <time>',
    'judge at this time instead of now',
    parseIsoTimeArgument,
  );

const addCommandWithConfigOption = (parent: Command, name: string, description: string): Command =>
  parent.command(name).description(description).option('-c, --config <file>', 'the configuration', 'config.yaml');

program
  .command('demo')
  .description('run a gateway, a marketplace and a wallet on a throwaway PKI')
  .option('--port <port>', "the marketplace's port on loopback; 0 takes any free one")
  .action(createLazyCommandAction('./demo.js'));
program
  .command('dev')
  .description('run a sandbox for your own app: the real gateway, with a throwaway CA, issuer and wallet')
  .option('-c, --config <file>', 'your own clients and rules; its store and its keys are never used')
  .option('--port <port>', "by default the configuration's, or 8080; 0 takes any free one")
  .option('--dir <dir>', 'a folder that keeps its keys, companies and revocations')
  .option('--host <address>', 'listen there instead of on loopback, as in a container')
  .option('--issuer <url>', 'the address of a tunnel or a proxy in front, by which a phone reaches it')
  .option('--site <port>', 'put the login in front of the site on this local port')
  .option('--site-port <port>', 'where browsers then find that site; by default 8081')
  .action(createLazyCommandAction('./dev.js'));
program
  .command('issue')
  .description("print a sandbox's credential for a key of yours")
  .requiredOption('--dir <dir>', "the sandbox's folder, as for dev")
  .requiredOption('--holder <did>', "the did:key of the holder's key")
  .option('--organization <id>', 'the company; by default VATES-B00000017')
  .option('--organization-name <name>', "the company's name")
  .option(
    '--power <power>',
    'Function:Action,Action, with @Domain unless it is DOME; may be repeated',
    collectRepeatedOption,
  )
  .option('--machine', "a machine's credential instead of an employee's")
  .option('--name <name>', "the employee's first and last name")
  .option('--email <address>', "the employee's e-mail address")
  .option('--format <format>', 'jwt_vc_json, the default, or dc+sd-jwt')
  .option('--case <case>', 'such as delegated, expired or revoked; by default good')
  .action(createLazyCommandAction('./issue.js'));
program
  .command('init [dir]')
  .description('write a commented configuration and its signing keys')
  .option('--eudi', "set it up for the EU's wallets")
  .action(createLazyCommandAction('./init.js'));
addCommandWithConfigOption(program, 'serve', 'run the gateway').action(createLazyCommandAction('./serve.js'));
addCommandWithConfigOption(program, 'check', 'report every fault of a configuration').action(
  createLazyCommandAction('./check.js'),
);
addCommandWithTrustAndTimeOptions(
  'verify <file>',
  'explain whether a credential is valid (- reads standard input)',
).action(createLazyCommandAction('./verify.js'));
addCommandWithTrustOptions(
  'receipt <file>',
  'check a receipt, at its own time (- reads standard input)',
  '`trust`, `outbound`, `receipts` and `signingKeys`',
)
  .option('--sealed-by <did>', "a gateway's did:key to believe; may be repeated", collectRepeatedOption)
  .option(
    '--timestamp-root <file>',
    'the root of a time-stamp authority to believe; may be repeated',
    collectRepeatedOption,
  )
  .option(
    '--document <file>',
    'a file that has to be among the approved documents; may be repeated',
    collectRepeatedOption,
  )
  .option('--operator <id>', "the gateway's gate.organization, in place of the one that the receipt states")
  .option('--html <file>', 'also write a page for reading and printing')
  .addOption(new Option('--lang <language>', "that page's language").choices(LANGUAGES).default('en'))
  .action(createLazyCommandAction('./receipt.js'));
addCommandWithTrustAndTimeOptions('cert <file>', 'explain whether a certificate may sign credentials').action(
  createLazyCommandAction('./cert.js'),
);
addCommandWithTrustAndTimeOptions('trust', 'show which EU trusted lists are in use, and why others are not').action(
  createLazyCommandAction('./trust.js'),
);
addCommandWithConfigOption(program, 'sessions', 'list or end sessions, on every replica')
  .addArgument(new Argument('<verb>').choices(['list', 'end']))
  .option('--subject <did>', "only this mandatee's")
  .option('--credential <id>', 'only those of this credential, or of one delegated from it')
  .option('--organization <id>', "only this organisation's")
  .option('--sid <id>', 'only this session')
  .option('--all', 'needed to end sessions with no filter')
  .option('--json', 'print one JSON object')
  .action(createLazyCommandAction('./sessions.js'));

addHelpExamples(program);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof UsageError || error instanceof ConfigError) process.stderr.write(`${error.message}\n`);
  else if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? EXIT_CODES.done : EXIT_CODES.usage;
}
