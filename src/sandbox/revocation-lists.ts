// What a sandbox publishes about revocation: its CRL, and each company's status lists.
import type { CredentialFormat } from '../credential/verdict.js';
import { NOTARY, type Authority, type Company } from './authority.js';
import { StatusList, type Overlay } from '../issuing/credentials.js';
import { companyKey, type Member, type Members } from './users.js';

/** Below the issuer's address. */
export const LISTS_PATH = '/sandbox/lists';

const KINDS = {
  revocation: { options: { purpose: 'revocation' }, values: { active: 0, revoked: 1, suspended: 0 } },
  suspension: { options: { purpose: 'suspension' }, values: { active: 0, revoked: 0, suspended: 1 } },
  token: { options: { format: 'token' }, values: { active: 0, revoked: 1, suspended: 2 } },
} as const;

type Kind = keyof typeof KINDS;

export class Lists {
  readonly #authority: Authority;
  readonly #members: Members;

  constructor(authority: Authority, members: Members) {
    this.#authority = authority;
    this.#members = members;
  }

  /** The claims by which a member's credential points at its lists. */
  async entryOf(member: Member, format: CredentialFormat): Promise<Overlay> {
    // A list is signed by the credential's issuer, which for an attested mandate is the notary.
    const issuer = member.case === 'attested' ? NOTARY : member.company;
    const entry = async (kind: Kind): Promise<Overlay> => {
      const list = await this.#list(issuer, kind, `${this.#authority.listsUrl}/${companyKey(issuer.id)}/${kind}`);
      return list.entry(member.index);
    };
    if (format === 'dc+sd-jwt') return entry('token');
    const entries = [await entry('revocation'), await entry('suspension')];
    return { credentialStatus: entries.map(({ credentialStatus }) => credentialStatus) };
  }

  /**
   * The list as it stands now, if the address is of one of this sandbox's. Only its end counts, since a credential may
   * be from before the sandbox moved to another port.
   */
  async at(url: string): Promise<{ type: string; body: Buffer } | undefined> {
    const [, name = ''] = url.split(`${LISTS_PATH}/${this.#authority.id}/`);
    if (name === 'root.crl') return { type: 'application/pkix-crl', body: await this.#authority.crl() };
    const [, key, kind] = /^([\da-f]+)\/(revocation|suspension|token)$/.exec(name) ?? [];
    const issuer = key && (key === companyKey(NOTARY.id) ? NOTARY : this.#members.company(key));
    if (!issuer) return undefined;
    const list = await this.#list(issuer, kind as Kind, url);
    for (const [index, status] of this.#members.marks()) list.set(index, KINDS[kind as Kind].values[status]);
    return { type: list.contentType, body: Buffer.from(list.sign()) };
  }

  async #list(issuer: Company, kind: Kind, url: string): Promise<StatusList> {
    return new StatusList({ url, signer: await this.#authority.signer(issuer, 'seal'), ...KINDS[kind].options });
  }
}
