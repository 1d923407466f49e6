// Checks that a credential's signer is authorised to grant each of its powers (docs/mandate.md, section 6).
import { Refusal } from '../common/refusal.js';
import { memoizeWeak } from '../common/memoize.js';
import { quoteUntrustedValue } from '../common/text.js';
import {
  checkParentBelongsToMandator,
  type CertificateSubjectAndFingerprint,
  type ParentMandate,
} from './delegation.js';
import type {
  SignerAuthorityPolicy,
  MandateAuthorityClaims,
  Organization,
  Power,
  PowerSource,
  SignerRole,
} from './model.js';
import { findMatchingAttesters, determineSignerRole } from './signer-standing.js';
import { checkPowerWithinParent, checkPowerSubsetIgnoringExtensions } from './power-subset.js';
import { includesIgnoreCase, stripDidElsiPrefix, isSameOrganization } from './taxonomy.js';

export interface SignerAuthorityCheckInput<P extends ParentMandate> {
  mandate: MandateAuthorityClaims;
  /** The credential's signer. `certificate` is the signing certificate as base64 DER. */
  signer: CertificateSubjectAndFingerprint & { certificate: string };
  policy: SignerAuthorityPolicy;
  /** Verifies the parent credential that is embedded in a delegated power. It is called once per distinct parent. */
  verifyParent: (evidence: string) => Promise<P>;
}

export interface SignerAuthorityCheckResult<P extends ParentMandate> {
  standing: SignerRole;
  organization: Organization;
  parents: P[];
}

type BaseSignerAuthorityCheckInput = SignerAuthorityCheckInput<ParentMandate>;

function checkSignerMayAttest({ signer, policy }: BaseSignerAuthorityCheckInput, power: Power): void {
  const attesters = findMatchingAttesters(signer.identity, policy);
  if (attesters.length === 0) {
    throw new Refusal(
      'signer_not_authorized',
      `Power ${quoteUntrustedValue(power.id)} is attested, but not by an attester.`,
      {
        fix: "Remove the powerSource, or have the operator add the signer's organisation to trust.attesters.",
      },
    );
  }
  if (attesters.some(({ functions }) => !functions || includesIgnoreCase(functions, power.function))) return;
  throw new Refusal(
    'signer_not_authorized',
    `Power ${quoteUntrustedValue(power.id)} is for ${quoteUntrustedValue(power.function)}, which this attester may not attest.`,
    { fix: "Leave the power out, or have the operator add it to the entry's functions in trust.attesters." },
  );
}

const PEM_CERTIFICATE_PATTERN = /-----BEGIN CERTIFICATE-----([^-]*)-----END/;

/**
 * Decodes a certificate given as base64 DER, as PEM, or as base64-encoded PEM. Only the first certificate of a PEM text
 * is used.
 */
function decodePemOrBase64ToDer(certificate: string): Buffer {
  const bytes = Buffer.from(certificate, 'base64');
  const [, body] =
    PEM_CERTIFICATE_PATTERN.exec(certificate) ??
    (bytes[0] === 0x30 ? [] : PEM_CERTIFICATE_PATTERN.exec(bytes.toString('latin1'))) ??
    [];
  return body === undefined ? bytes : Buffer.from(body, 'base64');
}

function checkAttestationEvidence(
  { mandate, signer }: BaseSignerAuthorityCheckInput,
  power: Power,
  evidence: string | undefined,
): void {
  const claimedAttester = mandate.attester?.organization;
  const organization = signer.identity.organizationIdentifier;
  if (!isSameOrganization(claimedAttester, organization)) {
    const message = `mandate.attester names ${quoteUntrustedValue(claimedAttester)}, and the certificate ${quoteUntrustedValue(organization)}.`;
    throw new Refusal('attestation_invalid', message, { fix: 'Name the organisation that signs in mandate.attester.' });
  }
  if (evidence === undefined || !decodePemOrBase64ToDer(evidence).equals(decodePemOrBase64ToDer(signer.certificate))) {
    throw new Refusal(
      'attestation_invalid',
      `The evidence of power ${quoteUntrustedValue(power.id)} is not the signing certificate.`,
      { fix: 'Put the signing certificate in powerSource.evidence, as base64 DER or PEM.' },
    );
  }
}

function checkPowerSource(
  input: BaseSignerAuthorityCheckInput,
  standing: SignerRole,
  power: Power,
  source: PowerSource,
): void {
  if (source.kind === 'unknown') {
    throw new Refusal(
      'unsupported',
      `The powerSource of power ${quoteUntrustedValue(power.id)} is ${source.description}.`,
      {
        fix: 'Use a URL, or the type eulaw, attestation or LEARCredential (in format jwt_vc_json).',
      },
    );
  }
  if (source.kind === 'law' && standing === 'delegator') {
    throw new Refusal(
      'signer_not_authorized',
      `Power ${quoteUntrustedValue(power.id)} names no parent credential, and the signer's is a personal certificate with no authority of its own.`,
      { fix: "Name the signer's own credential in powerSource, or sign with the organisation's seal." },
    );
  }
  if (source.kind === 'attestation' || standing === 'attester') checkSignerMayAttest(input, power);
  if (source.kind === 'attestation') checkAttestationEvidence(input, power, source.evidence);
}

function getVerifiedOrganization(
  { mandate, signer }: BaseSignerAuthorityCheckInput,
  standing: SignerRole,
  parent: ParentMandate | undefined,
): Organization {
  const { mandator } = mandate;
  if (standing === 'attester') return { id: mandator.organization, name: mandator.organizationName };
  if (standing === 'delegator' && parent) return parent.organization;
  const { organizationIdentifier = mandator.organization, organizationName } = signer.identity;
  return { id: stripDidElsiPrefix(organizationIdentifier), name: organizationName };
}

const listPowersIncludingIgnored = memoizeWeak(({ powers, ignoredPowers = [] }: ParentMandate) => [
  ...powers,
  ...ignoredPowers,
]);

export async function checkSignerAuthority<P extends ParentMandate>(
  input: SignerAuthorityCheckInput<P>,
): Promise<SignerAuthorityCheckResult<P>> {
  const { mandate, signer, policy, verifyParent } = input;
  const standing = determineSignerRole(signer.identity, mandate.mandator, policy);
  const parents = new Map<string, P>();

  async function getVerifiedParent(power: Power, evidence: string | undefined): Promise<P> {
    if (evidence === undefined) {
      throw new Refusal(
        'delegation_invalid',
        `Power ${quoteUntrustedValue(power.id)} is delegated, but holds no parent credential.`,
        { fix: "Put the mandator's own credential in powerSource.evidence." },
      );
    }
    let parent = parents.get(evidence);
    if (!parent) {
      parent = await verifyParent(evidence);
      checkParentBelongsToMandator(parent, mandate.mandator, standing === 'delegator' ? signer : undefined);
      parents.set(evidence, parent);
    }
    return parent;
  }

  for (const { power, sources, unknownMembers } of mandate.powers) {
    for (const source of sources) {
      checkPowerSource(input, standing, power, source);
      if (source.kind !== 'delegation') continue;
      const parent = await getVerifiedParent(power, source.evidence);
      // A power that is ignored for its unknown fields may be delegated from an ignored parent power, without
      // invalidating the rest of the credential.
      if (unknownMembers) checkPowerSubsetIgnoringExtensions(power, listPowersIncludingIgnored(parent));
      else checkPowerWithinParent(power, parent.powers, parent.ignoredPowers);
    }
  }
  const usedParents = [...parents.values()];
  return { standing, organization: getVerifiedOrganization(input, standing, usedParents[0]), parents: usedParents };
}
