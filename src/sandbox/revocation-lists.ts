// The revocation data that a sandbox publishes: the CRL of its CA, and each company's status lists.
import type { CredentialFormat } from '../credential/verdict.js';
import { NOTARY, type SandboxCa, type Company } from './authority.js';
import type { JsonOverrides } from '../issuing/credentials.js';
import { StatusList } from '../issuing/status-list.js';
import { hashCompanyId, type SandboxUser, type SandboxUsers } from './users.js';

/** The path of the sandbox's CRL and status lists, relative to the gateway's issuer URL. */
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

  /** Builds the claims by which a user's credential refers to its entries in the status lists. */
  async buildStatusClaims(user: SandboxUser, format: CredentialFormat): Promise<JsonOverrides> {
    // A status list must be signed by the credential's issuer, which for an attested mandate is the notary.
    const issuer = user.case === 'attested' ? NOTARY : user.company;
    const buildEntry = async (kind: StatusListKind): Promise<JsonOverrides> => {
      const list = await this.#createStatusList(
        issuer,
        kind,
        `${this.#authority.listsUrl}/${hashCompanyId(issuer.id)}/${kind}`,
      );
      return list.entry(user.statusListIndex);
    };
    if (format === 'dc+sd-jwt') return buildEntry('token');
    const entries = [await buildEntry('revocation'), await buildEntry('suspension')];
    return { credentialStatus: entries.map(({ credentialStatus }) => credentialStatus) };
  }

  /**
   * Returns the current CRL or status list at `url`, or undefined if the URL names no list of this sandbox. Only the
   * end of the URL is compared, because a credential may have been issued while the sandbox ran on another port.
   */
  async getByUrl(url: string): Promise<{ type: string; body: Buffer } | undefined> {
    const [, name = ''] = url.split(`${LISTS_PATH}/${this.#authority.id}/`);
    if (name === 'root.crl') return { type: 'application/pkix-crl', body: await this.#authority.createCrl() };
    const [, companyHash, kind] = /^([\da-f]+)\/(revocation|suspension|token)$/.exec(name) ?? [];
    const issuer =
      companyHash && (companyHash === hashCompanyId(NOTARY.id) ? NOTARY : this.#users.findCompany(companyHash));
    if (!issuer) return undefined;
    const list = await this.#createStatusList(issuer, kind as StatusListKind, url);
    for (const [index, status] of this.#users.listStatusEntries()) {
      list.set(index, STATUS_LIST_KINDS[kind as StatusListKind].values[status]);
    }
    return { type: list.contentType, body: Buffer.from(list.sign({ issuedAt: Date.now() })) };
  }

  async #createStatusList(issuer: Company, kind: StatusListKind, url: string): Promise<StatusList> {
    return new StatusList({
      url,
      signer: await this.#authority.getSigner(issuer, 'seal'),
      ...STATUS_LIST_KINDS[kind].options,
    });
  }
}
