// The employees and machines of a sandbox's companies.
import { createPublicKey, hash, randomUUID, type KeyObject } from 'node:crypto';
import { DAY_MS } from '../common/clock.js';
import { didKeyOf } from '../did/index.js';
import { newKeyPair, pemOf } from '../jws/key-pair.js';
import { foldName } from '../mandate/taxonomy.js';
import { type Company } from './authority.js';
import { BadOrder, readOrder, type Order } from './credential-spec.js';
import type { Shelf } from './state-store.js';

export const STATUSES = ['active', 'suspended', 'revoked'] as const;
export type Status = (typeof STATUSES)[number];

export interface Member extends Pick<Order, 'kind' | 'powers' | 'case' | 'format'> {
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
  index: number;
  status: Status;
  createdAt: number;
  validUntil: number;
  /** A sample, which the wallet does not list among the employees. */
  passing?: boolean;
}

/** Someone else's key, or one for the sandbox's wallet, which by default makes its own. */
export type Holding = { did: string } | { privateKey?: KeyObject; passing?: boolean };

const PREFIX = 'member-';
const MARK = 'mark-';
// As many as a status list has room for.
const MOST_MEMBERS = 65_536;
const ID = /^[\da-f-]{36}$/;
const KNOWN_COMPANIES: Record<string, string> = { 'VATES-B00000017': 'GoodAir S.L.' };

const slug = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .match(/[a-z\d]+/)?.[0] ?? 'sandbox';

function mandateeOf(
  { kind, firstName, lastName, email, employeeId }: Order,
  company: Company,
  id: string,
): Member['mandatee'] {
  const domain = `${slug(company.name)}.example`;
  if (kind === 'machine') return { domain: `api.${domain}` };
  // Under `subject: member` one address is one person, so people without a name must not share one.
  const local = `${slug(firstName ?? 'Luis')}.${lastName ? slug(lastName) : id.slice(0, 6)}`;
  return {
    firstName: firstName ?? 'Luis',
    lastName: lastName ?? 'Prueba',
    email: email ?? `${local}@${domain}`,
    employeeId,
  };
}

export const nameOf = ({ mandatee: { firstName, lastName, domain } }: Member): string =>
  domain ?? `${firstName} ${lastName}`;

/** A name for files and addresses, whatever the id holds. */
export const companyKey = (id: string): string => hash('sha256', foldName(id)).slice(0, 16);

export class Members {
  readonly #shelf: Shelf;
  #nextIndex: number;

  constructor(shelf: Shelf) {
    this.#shelf = shelf;
    this.#nextIndex = this.#names(PREFIX).length;
  }

  add(given: object, holding: Holding = {}): Member {
    const order = readOrder(given);
    const [id, createdAt] = [randomUUID(), Date.now()];
    const company = this.#company(order);
    const held = (key = newKeyPair().privateKey): Pick<Member, 'did' | 'key'> => ({
      did: didKeyOf(createPublicKey(key)),
      key: pemOf(key),
    });
    const member: Member = {
      id,
      kind: order.kind,
      powers: order.powers,
      case: order.case,
      format: order.format,
      company,
      mandatee: mandateeOf(order, company, id),
      ...('did' in holding ? holding : { ...held(holding.privateKey), passing: holding.passing }),
      otherDid: didKeyOf(newKeyPair().publicKey),
      index: this.#takeIndex(id),
      status: order.case === 'revoked' ? 'revoked' : 'active',
      createdAt,
      validUntil: order.validUntil?.getTime() ?? createdAt + (order.case === 'expired' ? -30 : 182) * DAY_MS,
    };
    this.#save(member);
    return member;
  }

  find(id: unknown): Member | undefined {
    return typeof id === 'string' && ID.test(id) ? this.#shelf.get(PREFIX + id) : undefined;
  }

  /** The newest first. */
  all(): Member[] {
    const members = this.#names(PREFIX).flatMap((name) => this.#shelf.get<Member>(name) ?? []);
    return members.sort((a, b) => b.createdAt - a.createdAt);
  }

  setStatus(id: string, status: Status): void {
    const member = this.find(id);
    if (!member) throw new BadOrder('The sandbox has no such employee or machine.');
    if (member.status === 'revoked' && status !== 'revoked') throw new BadOrder('A revoked credential stays revoked.');
    this.#save({ ...member, status });
  }

  /** The places in the status lists that were ever set, and what they hold now. */
  marks(): [number, Status][] {
    return this.#names(MARK).map((name) => [Number(name.slice(MARK.length)), this.#shelf.get(name) as Status]);
  }

  company(key: string): Company | undefined {
    return this.#shelf.get(`company-${key}`);
  }

  #names(prefix: string): string[] {
    return this.#shelf.names().filter((name) => name.startsWith(prefix));
  }

  // The lists are asked for several times a second, and should not have to read every member.
  #save(member: Member): void {
    const mark = MARK + member.index;
    if (member.status !== 'active' || this.#shelf.get(mark)) this.#shelf.put(mark, member.status);
    this.#shelf.put(PREFIX + member.id, member);
  }

  /** Another process may be taking one at the same time. */
  #takeIndex(id: string): number {
    while (this.#nextIndex < MOST_MEMBERS) {
      const index = this.#nextIndex++;
      if (this.#shelf.keep(`index-${index}`, id) === id) return index;
    }
    throw new BadOrder(`The sandbox has ${MOST_MEMBERS} members. Start a new one.`);
  }

  /** A company keeps the name that it was last given. */
  #company({ organization: id, organizationName }: Order): Company {
    const key = companyKey(id);
    const company = { id, name: organizationName ?? this.company(key)?.name ?? KNOWN_COMPANIES[id] ?? `Company ${id}` };
    this.#shelf.put(`company-${key}`, company);
    return company;
  }
}
