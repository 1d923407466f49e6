// The revocation data that a sandbox publishes: the CRL of its CA, and each company's status lists.
import type { CredentialFormat } from '../credential/verdict.js';
import { SANDBOX_NOTARY_COMPANY, type SandboxCa, type SandboxCompany } from './authority.js';
import type { JsonOverrides } from '../issuing/credentials.js';
import { IssuerStatusList } from '../issuing/status-list.js';
import { hashCompanyId, type SandboxUser, type SandboxUsers } from './users.js';

/** The path of the sandbox's CRL and status lists, relative to the gateway's issuer URL. */
export const SANDBOX_REVOCATION_LISTS_PATH = '/sandbox/lists';

const STATUS_LIST_SETTINGS_BY_KIND = {
  revocation: { options: { purpose: 'revocation' }, values: { active: 0, revoked: 1, suspended: 0 } },
  suspension: { options: { purpose: 'suspension' }, values: { active: 0, revoked: 0, suspended: 1 } },
  token: { options: { format: 'token' }, values: { active: 0, revoked: 1, suspended: 2 } },
} as const;

type StatusListKind = keyof typeof STATUS_LIST_SETTINGS_BY_KIND;

export class SandboxRevocationLists {
  readonly #certificateAuthority: SandboxCa;
  readonly #users: SandboxUsers;

  constructor(certificateAuthority: SandboxCa, users: SandboxUsers) {
    this.#certificateAuthority = certificateAuthority;
    this.#users = users;
  }

  /** Builds the claims by which a user's credential refers to its entries in the status lists. */
  async buildStatusClaims(user: SandboxUser, format: CredentialFormat): Promise<JsonOverrides> {
    // A status list must be signed by the credential's issuer, which for an attested mandate is the notary.
    const issuer = user.case === 'attested' ? SANDBOX_NOTARY_COMPANY : user.company;
    const buildEntry = async (kind: StatusListKind): Promise<JsonOverrides> => {
      const list = await this.#createEmptyStatusList(
        issuer,
        kind,
        `${this.#certificateAuthority.listsUrl}/${hashCompanyId(issuer.id)}/${kind}`,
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
    const [, name = ''] = url.split(`${SANDBOX_REVOCATION_LISTS_PATH}/${this.#certificateAuthority.id}/`);
    if (name === 'root.crl') {
      return { type: 'application/pkix-crl', body: await this.#certificateAuthority.createCrl() };
    }
    const [, companyHash, kind] = /^([\da-f]+)\/(revocation|suspension|token)$/.exec(name) ?? [];
    const issuer =
      companyHash &&
      (companyHash === hashCompanyId(SANDBOX_NOTARY_COMPANY.id)
        ? SANDBOX_NOTARY_COMPANY
        : this.#users.findCompany(companyHash));
    if (!issuer) return undefined;
    const list = await this.#createEmptyStatusList(issuer, kind as StatusListKind, url);
    for (const [index, status] of this.#users.listChangedCredentialStatuses()) {
      list.set(index, STATUS_LIST_SETTINGS_BY_KIND[kind as StatusListKind].values[status]);
    }
    return { type: list.contentType, body: Buffer.from(list.sign({ issuedAt: Date.now() })) };
  }

  async #createEmptyStatusList(issuer: SandboxCompany, kind: StatusListKind, url: string): Promise<IssuerStatusList> {
    return new IssuerStatusList({
      url,
      signer: await this.#certificateAuthority.getOrIssueSignerCertificate(issuer, 'seal'),
      ...STATUS_LIST_SETTINGS_BY_KIND[kind].options,
    });
  }
}
