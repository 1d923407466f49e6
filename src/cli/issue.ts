import { messageOf } from '../common/text.js';
import { keyOfDid } from '../did/index.js';
import { readOrder, readPower } from '../sandbox/credential-spec.js';
import { openWorld } from '../sandbox/fixtures.js';
import { EXIT, UsageError } from './command.js';
import { asUsageError } from './sandbox-errors.js';

interface IssueOptions {
  dir: string;
  holder: string;
  power?: string[];
  machine?: boolean;
  name?: string;
}

function didOf(holder: string): string {
  const did = holder.trim().replace(/#.*/, '');
  try {
    keyOfDid(did);
  } catch (error) {
    throw new UsageError(`--holder must be the did:key of the holder's key. ${messageOf(error)}`);
  }
  return did;
}

async function issue({ dir, holder, power, machine, name, ...rest }: IssueOptions): Promise<string> {
  const did = didOf(holder);
  const [, firstName, lastName] = /^(\S+)(?:\s+(.+))?$/.exec(name?.trim() ?? '') ?? [];
  // Read before the folder is touched, so that a mistake leaves nothing behind.
  const order = readOrder({
    ...rest,
    kind: machine ? 'machine' : 'employee',
    powers: power?.map(readPower),
    firstName,
    lastName,
  });
  const { members, credentials } = await openWorld({ dir });
  return credentials.of(members.add(order, { did }), order.format ?? 'jwt_vc_json');
}

export async function run(options: IssueOptions): Promise<number> {
  process.stdout.write(`${await issue(options).catch(asUsageError)}\n`);
  return EXIT.done;
}
