// The sandbox's credential issuer, which signs the credentials of the sandbox's employees and machines.
import type { JsonWebKey } from 'node:crypto';
import { DAY_MS } from '../common/clock.js';
import type { CredentialFormat } from '../credential/verdict.js';
import { resolveDidToKey } from '../did/index.js';
import type { OfferedCredential } from '../issuing/openid4vci/issuer.js';
import { getOrganizationCountry } from '../mandate/serial-number.js';
import { SANDBOX_NOTARY_COMPANY, type SandboxCa, type SandboxSignerKind } from './authority.js';
import { issueMandate, type SampleMandateOptions } from './sample-mandates.js';
import type { SandboxRevocationLists } from './revocation-lists.js';
import type { SandboxUser } from './users.js';

const SIGNER_KIND_BY_TEST_CASE: Partial<Record<SandboxUser['case'], SandboxSignerKind>> = {
  untrusted: 'impostor',
  'revoked-seal': 'revoked seal',
};

export class SandboxCredentialIssuer {
  readonly #certificateAuthority: SandboxCa;
  readonly #revocationLists: SandboxRevocationLists;

  constructor(certificateAuthority: SandboxCa, revocationLists: SandboxRevocationLists) {
    this.#certificateAuthority = certificateAuthority;
    this.#revocationLists = revocationLists;
  }

  /** Signs a new copy of the user's credential. All copies share one credential id, and are revoked together. */
  async issue(
    user: SandboxUser,
    format: CredentialFormat,
    overrides: Partial<SampleMandateOptions> = {},
  ): Promise<string> {
    const { company, kind, powers, createdAt, validUntil } = user;
    const did = user.case === 'borrowed' ? user.otherDid : (overrides.holder?.did ?? user.did);
    const jwk: JsonWebKey = resolveDidToKey(did).export({ format: 'jwk' });
    const baseOptions: SampleMandateOptions = {
      signer: await this.#certificateAuthority.getOrIssueSignerCertificate(
        company,
        SIGNER_KIND_BY_TEST_CASE[user.case] ?? 'seal',
      ),
      holder: { did, jwk },
      format,
      kind,
      id: `urn:uuid:${user.id}`,
      powers,
      validFrom: Math.min(createdAt, validUntil) - DAY_MS,
      validUntil,
      status: await this.#revocationLists.buildStatusClaims(user, format),
      mandator: {
        organizationIdentifier: company.id,
        organization: company.name,
        country: getOrganizationCountry(company.id) ?? 'ES',
        email: undefined,
      },
      mandatee: user.mandatee,
    };
    const options = { ...baseOptions, ...(await this.#buildDelegationOrAttestation(user, baseOptions)), ...overrides };
    return issueMandate(user.case === 'borrowed' ? { ...options, holder: baseOptions.holder } : options);
  }

  /**
   * Describes a user's credential for an OpenID4VCI offer. In the `borrowed` test case the credential belongs to
   * someone else, so it is deliberately not bound to the wallet's key.
   */
  toOfferedCredential(user: SandboxUser, format: CredentialFormat): OfferedCredential {
    return {
      kind: user.kind,
      format,
      issue: (keyBinding) => this.issue(user, format, user.case === 'borrowed' ? {} : keyBinding),
    };
  }

  async #buildDelegationOrAttestation(
    user: SandboxUser,
    baseOptions: SampleMandateOptions,
  ): Promise<Partial<SampleMandateOptions>> {
    const { company, powers, otherDid } = user;
    if (user.case === 'attested') {
      return {
        signer: await this.#certificateAuthority.getOrIssueSignerCertificate(SANDBOX_NOTARY_COMPANY, 'seal'),
        attested: true,
      };
    }
    if (user.case !== 'delegated' && user.case !== 'over-reaching') return {};
    const manager = await this.#certificateAuthority.getOrIssueSignerCertificate(company, 'manager');
    const { givenName: firstName, surname: lastName, serialNumber } = manager.subject;
    const parent = issueMandate({
      signer: await this.#certificateAuthority.getOrIssueSignerCertificate(company, 'representative'),
      holder: { did: otherDid },
      id: `urn:uuid:${user.id}:parent`,
      powers: user.case === 'delegated' ? powers : [{ function: 'Canteen', action: ['Order'] }],
      validFrom: baseOptions.validFrom,
      validUntil: baseOptions.validUntil,
      mandator: baseOptions.mandator,
      mandatee: { firstName, lastName, serialNumber, email: undefined },
    });
    return { signer: manager, parent };
  }
}
