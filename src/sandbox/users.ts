// The sandbox's users: the fictional employees and machines that hold its credentials.
import { createPublicKey, hash, randomUUID, type KeyObject } from 'node:crypto';
import { DAY_MS } from '../common/clock.js';
import { toDidKey } from '../did/index.js';
import { createKeyPair, exportPrivateKeyPem } from '../jws/key-pair.js';
import { foldCase } from '../mandate/taxonomy.js';
import type { SandboxCompany } from './authority.js';
import { CREDENTIAL_TEST_CASE_NAMES, type CaseName } from './cases.js';
import { InvalidCredentialSpec, parseCredentialSpec, type SandboxCredentialSpec } from './credential-spec.js';
import { SAMPLE_COMPANY } from './sample-mandates.js';
import type { SandboxStateStore } from './state-store.js';

export const USER_CREDENTIAL_STATUSES = ['active', 'suspended', 'revoked'] as const;
export type UserCredentialStatus = (typeof USER_CREDENTIAL_STATUSES)[number];

export interface SandboxUser extends Pick<SandboxCredentialSpec, 'kind' | 'powers' | 'case' | 'format'> {
  id: string;
  company: SandboxCompany;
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
  status: UserCredentialStatus;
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
type StoredSandboxUser = Omit<SandboxUser, 'statusListIndex' | 'isSample'> & { index: number; passing?: boolean };

const toStoredUser = ({ statusListIndex, isSample, ...rest }: SandboxUser): StoredSandboxUser => ({
  ...rest,
  index: statusListIndex,
  passing: isSample,
});
const fromStoredUser = ({ index, passing, ...rest }: StoredSandboxUser): SandboxUser => ({
  ...rest,
  statusListIndex: index,
  isSample: passing,
});

const USER_RECORD_KEY_PREFIX = 'member-';
const CREDENTIAL_STATUS_KEY_PREFIX = 'mark-';
// Each user takes one status list entry, and a Token Status List of the sandbox has 65,536 entries.
const MAX_SANDBOX_USERS = 65_536;
const UUID_PATTERN = /^[\da-f-]{36}$/;
const SAMPLE_COMPANY_NAMES_BY_ID: Record<string, string> = { [SAMPLE_COMPANY.id]: SAMPLE_COMPANY.name };

const getFirstLowercaseAsciiWord = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .match(/[a-z\d]+/)?.[0] ?? 'sandbox';

function buildMandateeClaims(
  { kind, firstName, lastName, email, employeeId }: SandboxCredentialSpec,
  company: SandboxCompany,
  id: string,
): SandboxUser['mandatee'] {
  const domain = `${getFirstLowercaseAsciiWord(company.name)}.example`;
  if (kind === 'machine') return { domain: `api.${domain}` };
  // With the setting `subject: member`, the e-mail address identifies the person. So users created without a last name
  // get a unique address.
  const localPart = `${getFirstLowercaseAsciiWord(firstName ?? 'Luis')}.${lastName ? getFirstLowercaseAsciiWord(lastName) : id.slice(0, 6)}`;
  return {
    firstName: firstName ?? 'Luis',
    lastName: lastName ?? 'Prueba',
    email: email ?? `${localPart}@${domain}`,
    employeeId,
  };
}

export const getUserDisplayName = ({ mandatee: { firstName, lastName, domain } }: SandboxUser): string =>
  domain ?? `${firstName} ${lastName}`;

/** Hashes a company id into a string that is safe in file names and URLs, whichever characters the id contains. */
export const hashCompanyId = (id: string): string => hash('sha256', foldCase(id)).slice(0, 16);

export class SandboxUsers {
  readonly #stateStore: SandboxStateStore;
  #nextStatusListIndex: number;

  constructor(stateStore: SandboxStateStore) {
    this.#stateStore = stateStore;
    this.#nextStatusListIndex = this.#listStoreKeysWithPrefix(USER_RECORD_KEY_PREFIX).length;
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
      mandatee: buildMandateeClaims(spec, company, id),
      ...('did' in keyOptions ? keyOptions : { ...toHolderKey(keyOptions.privateKey), isSample: keyOptions.isSample }),
      otherDid: toDidKey(createKeyPair().publicKey),
      statusListIndex: this.#allocateStatusListIndex(id),
      status: spec.case === 'revoked' ? 'revoked' : 'active',
      createdAt,
      validUntil: spec.validUntil?.getTime() ?? createdAt + (spec.case === 'expired' ? -30 : 182) * DAY_MS,
    };
    this.#saveUser(user);
    return user;
  }

  find(id: unknown): SandboxUser | undefined {
    return typeof id === 'string' && UUID_PATTERN.test(id) ? this.#loadUser(USER_RECORD_KEY_PREFIX + id) : undefined;
  }

  /** Returns all users, newest first. */
  all(): SandboxUser[] {
    const users = this.#listStoreKeysWithPrefix(USER_RECORD_KEY_PREFIX).flatMap((name) => this.#loadUser(name) ?? []);
    return users.sort((a, b) => b.createdAt - a.createdAt);
  }

  setStatus(id: string, status: UserCredentialStatus): void {
    const user = this.find(id);
    if (!user) throw new InvalidCredentialSpec('The sandbox has no such employee or machine.');
    if (user.status === 'revoked' && status !== 'revoked') {
      throw new InvalidCredentialSpec('A revoked credential stays revoked.');
    }
    this.#saveUser({ ...user, status });
  }

  /** Returns the status list index and current status of every credential that has ever been suspended or revoked. */
  listChangedCredentialStatuses(): [number, UserCredentialStatus][] {
    return this.#listStoreKeysWithPrefix(CREDENTIAL_STATUS_KEY_PREFIX).map((name) => [
      Number(name.slice(CREDENTIAL_STATUS_KEY_PREFIX.length)),
      this.#stateStore.get(name) as UserCredentialStatus,
    ]);
  }

  findCompany(companyHash: string): SandboxCompany | undefined {
    return this.#stateStore.get(`company-${companyHash}`);
  }

  #listStoreKeysWithPrefix(prefix: string): string[] {
    return this.#stateStore.keys().filter((name) => name.startsWith(prefix));
  }

  #loadUser(name: string): SandboxUser | undefined {
    const stored = this.#stateStore.get<StoredSandboxUser>(name);
    return stored && fromStoredUser(stored);
  }

  // Saves a user. A changed status is also saved under its own key, because the status lists are rebuilt several times
  // a second and should not have to read every user record.
  #saveUser(user: SandboxUser): void {
    const statusKey = CREDENTIAL_STATUS_KEY_PREFIX + user.statusListIndex;
    if (user.status !== 'active' || this.#stateStore.get(statusKey)) this.#stateStore.put(statusKey, user.status);
    this.#stateStore.put(USER_RECORD_KEY_PREFIX + user.id, toStoredUser(user));
  }

  /**
   * Reserves the next free status list index atomically, since another process may be adding a user at the same time.
   */
  #allocateStatusListIndex(id: string): number {
    while (this.#nextStatusListIndex < MAX_SANDBOX_USERS) {
      const index = this.#nextStatusListIndex++;
      if (this.#stateStore.putIfAbsent(`index-${index}`, id) === id) return index;
    }
    throw new InvalidCredentialSpec(`The sandbox has ${MAX_SANDBOX_USERS} members. Start a new one.`);
  }

  /** Saves the company of a new user. If the spec has no company name, the previously saved name is kept. */
  #saveCompany({ organization: id, organizationName }: SandboxCredentialSpec): SandboxCompany {
    const key = hashCompanyId(id);
    const company = {
      id,
      name: organizationName ?? this.findCompany(key)?.name ?? SAMPLE_COMPANY_NAMES_BY_ID[id] ?? `Company ${id}`,
    };
    this.#stateStore.put(`company-${key}`, company);
    return company;
  }
}

/** Adds the sample employee, Luis Prueba of GoodAir S.L., with a credential for the named test case. */
export function addSampleUser(users: SandboxUsers, name: unknown, keyOptions: HolderKeyOptions): SandboxUser {
  if (!CREDENTIAL_TEST_CASE_NAMES.includes(name as CaseName)) {
    throw new InvalidCredentialSpec(`The samples are ${CREDENTIAL_TEST_CASE_NAMES.join(', ')}.`);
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
