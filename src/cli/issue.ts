// The `issue` command, which prints a sandbox credential for a key that the user holds.
import { getErrorMessage } from '../common/text.js';
import { resolveDidToKey } from '../did/index.js';
import { parseCredentialSpec, parsePowerSpec } from '../sandbox/credential-spec.js';
import { loadOrCreateSandboxFixtures } from '../sandbox/fixtures.js';
import { EXIT_CODES, UsageError } from './command.js';
import { rethrowAsUsageError } from './sandbox-errors.js';

interface IssueCommandOptions {
  dir: string;
  holder: string;
  power?: string[];
  machine?: boolean;
  name?: string;
}

function parseHolderDid(holder: string): string {
  const did = holder.trim().replace(/#.*/, '');
  try {
    resolveDidToKey(did);
  } catch (error) {
    throw new UsageError(`--holder must be the did:key of the holder's key. ${getErrorMessage(error)}`);
  }
  return did;
}

async function issueSandboxCredential({
  dir,
  holder,
  power,
  machine,
  name,
  ...rest
}: IssueCommandOptions): Promise<string> {
  const did = parseHolderDid(holder);
  const [, firstName, lastName] = /^(\S+)(?:\s+(.+))?$/.exec(name?.trim() ?? '') ?? [];
  // Validate the options before opening the sandbox's folder, so that invalid options create no files.
  const spec = parseCredentialSpec({
    ...rest,
    kind: machine ? 'machine' : 'employee',
    powers: power?.map(parsePowerSpec),
    firstName,
    lastName,
  });
  const { users, credentials } = await loadOrCreateSandboxFixtures({ dir });
  return credentials.issue(users.add(spec, { did }), spec.format ?? 'jwt_vc_json');
}

export async function run(options: IssueCommandOptions): Promise<number> {
  process.stdout.write(`${await issueSandboxCredential(options).catch(rethrowAsUsageError)}\n`);
  return EXIT_CODES.done;
}
