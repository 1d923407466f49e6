// The employees and machines of a sandbox's companies.
import { createPublicKey, hash, randomUUID, type KeyObject } from 'node:crypto';
import { DAY_MS } from '../common/clock.js';
import { toDidKey } from '../did/index.js';
import { createKeyPair, exportPrivateKeyPem } from '../jws/key-pair.js';
import { foldCase } from '../mandate/taxonomy.js';
import type { Company } from './authority.js';
import { CASE_NAMES, type CaseName } from './cases.js';
import { InvalidCredentialSpec, parseCredentialSpec, type CredentialSpec } from './credential-spec.js';
import { SAMPLE_COMPANY } from './sample-mandates.js';
import type { StateStore } from './state-store.js';

export const USER_STATUSES = ['active', 'suspended', 'revoked'] as const;
export type UserStatus = (typeof USER_STATUSES)[number];

export interface SandboxUser extends Pick<CredentialSpec, 'kind' | 'powers' | 'case' | 'format'> {
  id: string;
  company: Company;
  /** What the credential says of its mandatee, beside the key. */
  mandatee: Record<string, string | undefined>;
  did: string;
  /** As PEM, where the sandbox's wallet holds the credential. */
  key?: string;
  /** The manager who delegates, or the colleague whose credential was copied. */
  otherDid: string;
  /** Its place in the status lists. */
  statusListIndex: number;
  status: UserStatus;
  createdAt: number;
  validUntil: number;
  /** A sample, which the wallet does not list among the employees. */
  isSample?: boolean;
}

/** Someone else's key, or one for the sandbox's wallet, which by default makes its own. */
export type HolderKeyOptions = { did: string } | { privateKey?: KeyObject; isSample?: boolean };

/** A user as saved in the sandbox's `--dir` folder, where two fields keep the names of earlier releases. */
type StoredUser = Omit<SandboxUser, 'statusListIndex' | 'isSample'> & { index: number; passing?: boolean };

const encodeUser = ({ statusListIndex, isSample, ...rest }: SandboxUser): StoredUser => ({
  ...rest,
  index: statusListIndex,
  passing: isSample,
});
const decodeUser = ({ index, passing, ...rest }: StoredUser): SandboxUser => ({
  ...rest,
  statusListIndex: index,
  isSample: passing,
});

const USER_KEY_PREFIX = 'member-';
const STATUS_KEY_PREFIX = 'mark-';
// As many as a status list has room for.
const MAX_USERS = 65_536;
const UUID_PATTERN = /^[\da-f-]{36}$/;
const KNOWN_COMPANIES: Record<string, string> = { [SAMPLE_COMPANY.id]: SAMPLE_COMPANY.name };

const toSlug = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .match(/[a-z\d]+/)?.[0] ?? 'sandbox';

function buildMandatee(
  { kind, firstName, lastName, email, employeeId }: CredentialSpec,
  company: Company,
  id: string,
): SandboxUser['mandatee'] {
  const domain = `${toSlug(company.name)}.example`;
  if (kind === 'machine') return { domain: `api.${domain}` };
  // Under `subject: member` one address is one person, so people without a name must not share one.
  const localPart = `${toSlug(firstName ?? 'Luis')}.${lastName ? toSlug(lastName) : id.slice(0, 6)}`;
  return {
    firstName: firstName ?? 'Luis',
    lastName: lastName ?? 'Prueba',
    email: email ?? `${localPart}@${domain}`,
    employeeId,
  };
}

export const getDisplayName = ({ mandatee: { firstName, lastName, domain } }: SandboxUser): string =>
  domain ?? `${firstName} ${lastName}`;

/** A name for files and addresses, whatever the id holds. */
export const hashCompanyId = (id: string): string => hash('sha256', foldCase(id)).slice(0, 16);

export class SandboxUsers {
  readonly #state: StateStore;
  #nextIndex: number;

  constructor(state: StateStore) {
    this.#state = state;
    this.#nextIndex = this.#listKeys(USER_KEY_PREFIX).length;
  }

  add(input: object, keyOptions: HolderKeyOptions = {}): SandboxUser {
    const spec = parseCredentialSpec(input);
    const [id, createdAt] = [randomUUID(), Date.now()];
    const company = this.#saveCompany(spec);
    const toHolderKey = (key = createKeyPair().privateKey): Pick<SandboxUser, 'did' | 'key'> => ({
      did: toDidKey(createPublicKey(key)),
      key: exportPrivateKeyPem(key),
    });
    const user: SandboxUser = {
      id,
      kind: spec.kind,
      powers: spec.powers,
      case: spec.case,
      format: spec.format,
      company,
      mandatee: buildMandatee(spec, company, id),
      ...('did' in keyOptions ? keyOptions : { ...toHolderKey(keyOptions.privateKey), isSample: keyOptions.isSample }),
      otherDid: toDidKey(createKeyPair().publicKey),
      statusListIndex: this.#allocateStatusIndex(id),
      status: spec.case === 'revoked' ? 'revoked' : 'active',
      createdAt,
      validUntil: spec.validUntil?.getTime() ?? createdAt + (spec.case === 'expired' ? -30 : 182) * DAY_MS,
    };
    this.#save(user);
    return user;
  }

  find(id: unknown): SandboxUser | undefined {
    return typeof id === 'string' && UUID_PATTERN.test(id) ? this.#load(USER_KEY_PREFIX + id) : undefined;
  }

  /** The newest first. */
  all(): SandboxUser[] {
    const users = this.#listKeys(USER_KEY_PREFIX).flatMap((name) => this.#load(name) ?? []);
    return users.sort((a, b) => b.createdAt - a.createdAt);
  }

  setStatus(id: string, status: UserStatus): void {
    const user = this.find(id);
    if (!user) throw new InvalidCredentialSpec('The sandbox has no such employee or machine.');
    if (user.status === 'revoked' && status !== 'revoked')
      throw new InvalidCredentialSpec('A revoked credential stays revoked.');
    this.#save({ ...user, status });
  }

  /** The places in the status lists that were ever set, and what they hold now. */
  listStatusEntries(): [number, UserStatus][] {
    return this.#listKeys(STATUS_KEY_PREFIX).map((name) => [
      Number(name.slice(STATUS_KEY_PREFIX.length)),
      this.#state.get(name) as UserStatus,
    ]);
  }

  findCompany(companyHash: string): Company | undefined {
    return this.#state.get(`company-${companyHash}`);
  }

  #listKeys(prefix: string): string[] {
    return this.#state.keys().filter((name) => name.startsWith(prefix));
  }

  #load(name: string): SandboxUser | undefined {
    const stored = this.#state.get<StoredUser>(name);
    return stored && decodeUser(stored);
  }

  // The lists are asked for several times a second, and should not have to read every member.
  #save(user: SandboxUser): void {
    const statusKey = STATUS_KEY_PREFIX + user.statusListIndex;
    if (user.status !== 'active' || this.#state.get(statusKey)) this.#state.put(statusKey, user.status);
    this.#state.put(USER_KEY_PREFIX + user.id, encodeUser(user));
  }

  /** Another process may be taking one at the same time. */
  #allocateStatusIndex(id: string): number {
    while (this.#nextIndex < MAX_USERS) {
      const index = this.#nextIndex++;
      if (this.#state.putIfAbsent(`index-${index}`, id) === id) return index;
    }
    throw new InvalidCredentialSpec(`The sandbox has ${MAX_USERS} members. Start a new one.`);
  }

  /** A company keeps the name that it was last given. */
  #saveCompany({ organization: id, organizationName }: CredentialSpec): Company {
    const key = hashCompanyId(id);
    const company = {
      id,
      name: organizationName ?? this.findCompany(key)?.name ?? KNOWN_COMPANIES[id] ?? `Company ${id}`,
    };
    this.#state.put(`company-${key}`, company);
    return company;
  }
}

/** Luis Prueba of GoodAir S.L., in one of the cases. */
export function addSampleUser(users: SandboxUsers, name: unknown, keyOptions: HolderKeyOptions): SandboxUser {
  if (!CASE_NAMES.includes(name as CaseName))
    throw new InvalidCredentialSpec(`The samples are ${CASE_NAMES.join(', ')}.`);
  const powers = name === 'delegated' ? [{ function: 'ProductOffering', action: 'Create' }] : undefined;
  return users.add({ case: name, lastName: 'Prueba', powers }, keyOptions);
}

/** The wallet shows the same one again, so that whoever logged in can approve; and a new one once that was revoked. */
export function findOrAddSampleUser(users: SandboxUsers, name: unknown): SandboxUser {
  const isCurrent = ({ status, validUntil }: SandboxUser): boolean => status === 'active' && validUntil > Date.now();
  const existing = users.all().find((user) => user.isSample && user.case === name && isCurrent(user));
  return existing ?? addSampleUser(users, name, { isSample: true });
}
