// What a sandbox publishes about revocation: its CRL, and each company's status lists.
import type { CredentialFormat } from '../credential/verdict.js';
import { NOTARY, type SandboxCa, type Company } from './authority.js';
import type { JsonOverrides } from '../issuing/credentials.js';
import { StatusList } from '../issuing/status-list.js';
import { hashCompanyId, type SandboxUser, type SandboxUsers } from './users.js';

/** Below the issuer's address. */
export const LISTS_PATH = '/sandbox/lists';

const STATUS_LIST_KINDS = {
  revocation: { options: { purpose: 'revocation' }, values: { active: 0, revoked: 1, suspended: 0 } },
  suspension: { options: { purpose: 'suspension' }, values: { active: 0, revoked: 0, suspended: 1 } },
  token: { options: { format: 'token' }, values: { active: 0, revoked: 1, suspended: 2 } },
} as const;

type StatusListKind = keyof typeof STATUS_LIST_KINDS;

export class SandboxRevocationLists {
  readonly #authority: SandboxCa;
  readonly #users: SandboxUsers;

  constructor(authority: SandboxCa, users: SandboxUsers) {
    this.#authority = authority;
    this.#users = users;
  }

  /** The claims by which a member's credential points at its lists. */
  async buildStatusClaims(member: SandboxUser, format: CredentialFormat): Promise<JsonOverrides> {
    // A list is signed by the credential's issuer, which for an attested mandate is the notary.
    const issuer = member.case === 'attested' ? NOTARY : member.company;
    const entry = async (kind: StatusListKind): Promise<JsonOverrides> => {
      const list = await this.#createStatusList(
        issuer,
        kind,
        `${this.#authority.listsUrl}/${hashCompanyId(issuer.id)}/${kind}`,
      );
      return list.entry(member.statusListIndex);
    };
    if (format === 'dc+sd-jwt') return entry('token');
    const entries = [await entry('revocation'), await entry('suspension')];
    return { credentialStatus: entries.map(({ credentialStatus }) => credentialStatus) };
  }

  /**
   * The list as it stands now, if the address is of one of this sandbox's. Only its end counts, since a credential may
   * be from before the sandbox moved to another port.
   */
  async getByUrl(url: string): Promise<{ type: string; body: Buffer } | undefined> {
    const [, name = ''] = url.split(`${LISTS_PATH}/${this.#authority.id}/`);
    if (name === 'root.crl') return { type: 'application/pkix-crl', body: await this.#authority.createCrl() };
    const [, key, kind] = /^([\da-f]+)\/(revocation|suspension|token)$/.exec(name) ?? [];
    const issuer = key && (key === hashCompanyId(NOTARY.id) ? NOTARY : this.#users.findCompany(key));
    if (!issuer) return undefined;
    const list = await this.#createStatusList(issuer, kind as StatusListKind, url);
    for (const [index, status] of this.#users.listStatusEntries())
      list.set(index, STATUS_LIST_KINDS[kind as StatusListKind].values[status]);
    return { type: list.contentType, body: Buffer.from(list.sign()) };
  }

  async #createStatusList(issuer: Company, kind: StatusListKind, url: string): Promise<StatusList> {
    return new StatusList({
      url,
      signer: await this.#authority.getSigner(issuer, 'seal'),
      ...STATUS_LIST_KINDS[kind].options,
    });
  }
}
