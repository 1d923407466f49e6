// A sandbox's issuer, which signs each member's credential.
import type { JsonWebKey } from 'node:crypto';
import { DAY_MS } from '../common/clock.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { keyOfDid } from '../did/index.js';
import { countryOf } from '../mandate/serial-number.js';
import { NOTARY, type Authority, type Role } from './authority.js';
import { issueMandate, type MandateOptions } from '../issuing/credentials.js';
import type { Lists } from './revocation-lists.js';
import type { Member } from './users.js';

const SEALS: Partial<Record<Member['case'], Role>> = { untrusted: 'impostor', 'revoked-seal': 'revoked seal' };

export class Credentials {
  readonly #authority: Authority;
  readonly #lists: Lists;

  constructor(authority: Authority, lists: Lists) {
    this.#authority = authority;
    this.#lists = lists;
  }

  /** Signed anew at each call. All of a member's credentials have one id, and are revoked together. */
  async of(member: Member, format: CredentialFormat, laidOver: Partial<MandateOptions> = {}): Promise<string> {
    const { company, kind, powers, createdAt, validUntil } = member;
    const did = member.case === 'borrowed' ? member.otherDid : (laidOver.holder?.did ?? member.did);
    const jwk: JsonWebKey = keyOfDid(did).export({ format: 'jwk' });
    const usual: MandateOptions = {
      signer: await this.#authority.signer(company, SEALS[member.case] ?? 'seal'),
      holder: { did, jwk },
      format,
      kind,
      id: `urn:uuid:${member.id}`,
      powers,
      validFrom: Math.min(createdAt, validUntil) - DAY_MS,
      validUntil,
      status: await this.#lists.entryOf(member, format),
      mandator: {
        organizationIdentifier: company.id,
        organization: company.name,
        country: countryOf(company.id) ?? 'ES',
        email: undefined,
      },
      mandatee: member.mandatee,
    };
    const options = { ...usual, ...(await this.#sourceOf(member, usual)), ...laidOver };
    return issueMandate(member.case === 'borrowed' ? { ...options, holder: usual.holder } : options);
  }

  async #sourceOf(member: Member, usual: MandateOptions): Promise<Partial<MandateOptions>> {
    const { company, powers, otherDid } = member;
    if (member.case === 'attested') return { signer: await this.#authority.signer(NOTARY, 'seal'), attested: true };
    if (member.case !== 'delegated' && member.case !== 'over-reaching') return {};
    const manager = await this.#authority.signer(company, 'manager');
    const { givenName: firstName, surname: lastName, serialNumber } = manager.subject;
    const parent = issueMandate({
      signer: await this.#authority.signer(company, 'representative'),
      holder: { did: otherDid },
      id: `urn:uuid:${member.id}:parent`,
      powers: member.case === 'delegated' ? powers : [{ function: 'Canteen', action: ['Order'] }],
      validFrom: usual.validFrom,
      validUntil: usual.validUntil,
      mandator: usual.mandator,
      mandatee: { firstName, lastName, serialNumber, email: undefined },
    });
    return { signer: manager, parent };
  }
}
