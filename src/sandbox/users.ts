// The sandbox's users: the fictional employees and machines that hold its credentials.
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
  /** The credential's mandatee claims, such as name and e-mail address, without the mandatee's key. */
  mandatee: Record<string, string | undefined>;
  did: string;
  /** The user's private key as PEM. Absent if the key is in an external wallet instead of the sandbox's wallet. */
  key?: string;
  /**
   * The DID of the second person in a test case: the delegating manager, or the colleague whose credential was copied.
   */
  otherDid: string;
  /** The index of the user's credential in the status lists. */
  statusListIndex: number;
  status: UserStatus;
  createdAt: number;
  validUntil: number;
  /**
   * True for a user created by one of the wallet's sample cards. The wallet does not list sample users as employees.
   */
  isSample?: boolean;
}

/**
 * The key that a new user's credential is bound to: the DID of an external wallet's key, or a private key for the
 * sandbox's wallet. By default the sandbox generates a private key.
 */
export type HolderKeyOptions = { did: string } | { privateKey?: KeyObject; isSample?: boolean };

/** A user as saved in the sandbox's `--dir` folder, where two fields keep the names that earlier releases wrote. */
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
// Each user takes one status list entry, and a Token Status List of the sandbox has 65,536 entries.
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
  // With the setting `subject: member`, the e-mail address identifies the person. So users created without a last name
  // get a unique address.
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

/** Hashes a company id into a string that is safe in file names and URLs, whichever characters the id contains. */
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

  /** Returns all users, newest first. */
  all(): SandboxUser[] {
    const users = this.#listKeys(USER_KEY_PREFIX).flatMap((name) => this.#load(name) ?? []);
    return users.sort((a, b) => b.createdAt - a.createdAt);
  }

  setStatus(id: string, status: UserStatus): void {
    const user = this.find(id);
    if (!user) throw new InvalidCredentialSpec('The sandbox has no such employee or machine.');
    if (user.status === 'revoked' && status !== 'revoked') {
      throw new InvalidCredentialSpec('A revoked credential stays revoked.');
    }
    this.#save({ ...user, status });
  }

  /** Returns the status list index and current status of every credential that has ever been suspended or revoked. */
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

  // Saves a user. A changed status is also saved under its own key, because the status lists are rebuilt several times
  // a second and should not have to read every user record.
  #save(user: SandboxUser): void {
    const statusKey = STATUS_KEY_PREFIX + user.statusListIndex;
    if (user.status !== 'active' || this.#state.get(statusKey)) this.#state.put(statusKey, user.status);
    this.#state.put(USER_KEY_PREFIX + user.id, encodeUser(user));
  }

  /**
   * Reserves the next free status list index atomically, since another process may be adding a user at the same time.
   */
  #allocateStatusIndex(id: string): number {
    while (this.#nextIndex < MAX_USERS) {
      const index = this.#nextIndex++;
      if (this.#state.putIfAbsent(`index-${index}`, id) === id) return index;
    }
    throw new InvalidCredentialSpec(`The sandbox has ${MAX_USERS} members. Start a new one.`);
  }

  /** Saves the company of a new user. If the spec has no company name, the previously saved name is kept. */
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

/** Adds the sample employee, Luis Prueba of GoodAir S.L., with a credential for the named test case. */
export function addSampleUser(users: SandboxUsers, name: unknown, keyOptions: HolderKeyOptions): SandboxUser {
  if (!CASE_NAMES.includes(name as CaseName)) {
    throw new InvalidCredentialSpec(`The samples are ${CASE_NAMES.join(', ')}.`);
  }
  const powers = name === 'delegated' ? [{ function: 'ProductOffering', action: 'Create' }] : undefined;
  return users.add({ case: name, lastName: 'Prueba', powers }, keyOptions);
}

/**
 * Returns the sample user for a test case. The same user is reused, so that whoever logged in can also approve. A new
 * user is added once the previous user's credential is revoked, suspended or expired.
 */
export function findOrAddSampleUser(users: SandboxUsers, name: unknown): SandboxUser {
  const isCurrent = ({ status, validUntil }: SandboxUser): boolean => status === 'active' && validUntil > Date.now();
  const existing = users.all().find((user) => user.isSample && user.case === name && isCurrent(user));
  return existing ?? addSampleUser(users, name, { isSample: true });
}
