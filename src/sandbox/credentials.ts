// A sandbox's issuer, which signs each member's credential.
import type { JsonWebKey } from 'node:crypto';
import { DAY_MS } from '../common/clock.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { resolveDidToKey } from '../did/index.js';
import type { OfferedCredential } from '../issuing/openid4vci/issuer.js';
import { getOrganizationCountry } from '../mandate/serial-number.js';
import { NOTARY, type SandboxCa, type SignerRole } from './authority.js';
import { issueMandate, type SampleMandateOptions } from './sample-mandates.js';
import type { SandboxRevocationLists } from './revocation-lists.js';
import type { SandboxUser } from './users.js';

const SIGNER_ROLE_BY_CASE: Partial<Record<SandboxUser['case'], SignerRole>> = {
  untrusted: 'impostor',
  'revoked-seal': 'revoked seal',
};

export class SandboxIssuer {
  readonly #authority: SandboxCa;
  readonly #revocationLists: SandboxRevocationLists;

  constructor(authority: SandboxCa, revocationLists: SandboxRevocationLists) {
    this.#authority = authority;
    this.#revocationLists = revocationLists;
  }

  /** Signed anew at each call. All of a member's credentials have one id, and are revoked together. */
  async issue(
    member: SandboxUser,
    format: CredentialFormat,
    laidOver: Partial<SampleMandateOptions> = {},
  ): Promise<string> {
    const { company, kind, powers, createdAt, validUntil } = member;
    const did = member.case === 'borrowed' ? member.otherDid : (laidOver.holder?.did ?? member.did);
    const jwk: JsonWebKey = resolveDidToKey(did).export({ format: 'jwk' });
    const usual: SampleMandateOptions = {
      signer: await this.#authority.getSigner(company, SIGNER_ROLE_BY_CASE[member.case] ?? 'seal'),
      holder: { did, jwk },
      format,
      kind,
      id: `urn:uuid:${member.id}`,
      powers,
      validFrom: Math.min(createdAt, validUntil) - DAY_MS,
      validUntil,
      status: await this.#revocationLists.buildStatusClaims(member, format),
      mandator: {
        organizationIdentifier: company.id,
        organization: company.name,
        country: getOrganizationCountry(company.id) ?? 'ES',
        email: undefined,
      },
      mandatee: member.mandatee,
    };
    const options = { ...usual, ...(await this.#buildPowerSource(member, usual)), ...laidOver };
    return issueMandate(member.case === 'borrowed' ? { ...options, holder: usual.holder } : options);
  }

  /** Describes a user's credential for an OpenID4VCI offer. A `borrowed` credential is not bound to the wallet's key. */
  toOfferedCredential(user: SandboxUser, format: CredentialFormat): OfferedCredential {
    return {
      kind: user.kind,
      format,
      issue: (keyBinding) => this.issue(user, format, user.case === 'borrowed' ? {} : keyBinding),
    };
  }

  async #buildPowerSource(member: SandboxUser, usual: SampleMandateOptions): Promise<Partial<SampleMandateOptions>> {
    const { company, powers, otherDid } = member;
    if (member.case === 'attested') return { signer: await this.#authority.getSigner(NOTARY, 'seal'), attested: true };
    if (member.case !== 'delegated' && member.case !== 'over-reaching') return {};
    const manager = await this.#authority.getSigner(company, 'manager');
    const { givenName: firstName, surname: lastName, serialNumber } = manager.subject;
    const parent = issueMandate({
      signer: await this.#authority.getSigner(company, 'representative'),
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
