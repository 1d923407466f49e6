// The credential verifier, shared by logins, session revalidation and the `verify` command. It runs the checks of
// docs/mandate.md in order, and the first failure determines the refusal's reason.
import { setImmediate } from 'node:timers/promises';
import { Refusal } from '../common/refusal.js';
import { quoteUntrustedValue } from '../common/text.js';
import type { SignerTrust } from '../eidas/signer.js';
import { checkSignerAuthority } from '../mandate/authority.js';
import type { SignerRole } from '../mandate/model.js';
import { findMatchingAttesters } from '../mandate/signer-standing.js';
import {
  checkCredentialAudience,
  checkSignerCertificate,
  checkCredentialDates,
  checkCredentialIssuer,
  readAndCheckCredentialClaims,
  checkCredentialSignature,
} from './checks.js';
import type { StatusDependencyVerifier } from './dependencies/model.js';
import {
  collectStatusDependencies,
  createStatusDependencyVerifier,
  type StatusDependencyVerifierDeps,
} from './dependencies/verifier.js';
import { resolveAndValidateHolderKey, getUnverifiedHolderDid } from './holder.js';
import type { CredentialValidatedExceptStatus } from './validated-credential.js';
import { stripParentJwtsAndIgnoredPowers, toVerifiedMandate } from './verified-mandate.js';
import { deriveStableMandateeSub } from './member-subject.js';
import type { CredentialVerifierDeps, CredentialTrustOptions } from './options.js';
import { validateParentCredentialJwt, restrictTypesToParentCredentials } from './parent-credential.js';
import { createParticipantCheck } from './participants.js';
import { splitUsableAndIgnoredPowers } from './read/powers.js';
import { toRefusedVerdict, CheckReport } from './check-report.js';
import { CredentialStatusChecker } from './status/check.js';
import { createSessionCredentialTypesResolver, type SessionCredentialTypesResolver } from './stored-types.js';
import type { Accepted, CredentialVerifier, EvidenceCollector } from './verdict.js';

// Parsing a credential above this length takes milliseconds, so the verifier yields to the event loop before and after.
const LARGE_CREDENTIAL_LENGTH = 32 * 1024;

const SIGNER_ROLE_DESCRIPTIONS: Record<SignerRole, string> = {
  seal: 'the seal of',
  representative: 'a legal representative of',
  attester: 'a trusted attester, for',
  delegator: 'the holder of a mandate from',
};

const bindEvidenceToSignerTrust = (signers: SignerTrust, evidence: EvidenceCollector): SignerTrust => ({
  ...signers,
  validateChain: (x5c, at) => signers.validateChain(x5c, at, evidence),
});

export function createCredentialVerifier(
  options: CredentialTrustOptions,
  deps: CredentialVerifierDeps,
): CredentialVerifier & StatusDependencyVerifier & SessionCredentialTypesResolver {
  const { now, trustFingerprint = '' } = deps;
  const statusChecker = new CredentialStatusChecker(options, deps);
  const checkParticipant = createParticipantCheck(options, deps);
  const dependencyDeps: StatusDependencyVerifierDeps = {
    trustFingerprint,
    signers: deps.signers,
    now,
    validateCredential(
      text: string,
      { checkCertificateRevocation }: { checkCertificateRevocation: boolean },
    ): Promise<CredentialValidatedExceptStatus> {
      const { signers } = deps;
      return validate(
        new CheckReport(),
        text,
        now(),
        checkCertificateRevocation ? signers : (signers.withoutRevocationCheck?.() ?? signers),
      );
    },
    status: statusChecker,
    participant: options.participants && checkParticipant,
  };
  const typesReader = createSessionCredentialTypesResolver(
    async (text) =>
      toVerifiedMandate(await dependencyDeps.validateCredential(text, { checkCertificateRevocation: false })),
    trustFingerprint,
    options.clientTypes,
  );

  /**
   * Runs every check except status and participation (docs/mandate.md, sections 1 to 6). Parent credentials go through
   * the same checks.
   */
  async function validate(
    report: CheckReport,
    text: string,
    at: number,
    signers: SignerTrust,
    evidence?: EvidenceCollector,
  ): Promise<CredentialValidatedExceptStatus> {
    const { token, chain } = checkCredentialSignature(report.begin('signature'), text, signers);
    const signer = await checkSignerCertificate(report.begin('certificate'), chain, signers, at);
    if (text.length > LARGE_CREDENTIAL_LENGTH) await setImmediate();
    const credential = readAndCheckCredentialClaims(report.begin('reading'), token, options);
    if (text.length > LARGE_CREDENTIAL_LENGTH) await setImmediate();
    report.claimed.subject = getUnverifiedHolderDid(credential.keys, signers);
    const issuer = checkCredentialIssuer(report.begin('issuer'), credential, signer);
    checkCredentialDates(report.begin('dates'), credential, at);
    const signedByAttester = findMatchingAttesters(signer.identity, options).length > 0;
    const holder = await resolveAndValidateHolderKey(report.begin('holder'), credential.keys, {
      signers,
      at,
      signedByAttester,
    });
    if (credential.audience) {
      const name = checkCredentialAudience(report.begin('audience'), credential, holder.id, options.audiences ?? []);
      if (name !== holder.id) evidence?.audience?.(name);
    }

    report.begin('authority');
    const { standing, organization, parents } = await checkSignerAuthority({
      mandate: credential,
      signer: { identity: signer.identity, fingerprint: signer.fingerprint, certificate: chain[0] },
      policy: options,
      verifyParent: (parentJwt) =>
        validateParentCredentialJwt(report, parentJwt, options, (parentReport, parent) =>
          validate(parentReport, parent, at, signers, evidence),
        ),
    });
    const delegated = parents.length > 0 ? ' Each delegated power is within its parent.' : '';
    report.end(
      'passed',
      `Signed by ${SIGNER_ROLE_DESCRIPTIONS[standing]} ${quoteUntrustedValue(organization.id)}.${delegated}`,
    );

    const mandatee = { ...credential.mandatee, key: holder.did, certificate: holder.certificate };
    const powers = splitUsableAndIgnoredPowers(credential.powers);
    const restricted = standing === 'delegator' ? restrictTypesToParentCredentials(credential, parents) : credential;
    return {
      credential: restricted,
      chain,
      signer,
      issuer,
      holder,
      standing,
      organization,
      parents,
      mandatee,
      ...powers,
    };
  }

  async function runAllChecks(
    report: CheckReport,
    text: string,
    at: number,
    evidence?: EvidenceCollector,
  ): Promise<Accepted> {
    const signers = evidence ? bindEvidenceToSignerTrust(deps.signers, evidence) : deps.signers;
    const validated = await validate(report, text, at, signers, evidence);
    report.claimed.member = deriveStableMandateeSub(validated);
    await statusChecker.check(report.begin('status'), validated, at, evidence);
    const participant = await checkParticipant(report.begin('participant'), validated.organization.id);

    const accepted: Accepted = {
      valid: true,
      checks: report.checks,
      mandate: toVerifiedMandate(validated),
      holderKey: validated.holder.key,
      document: stripParentJwtsAndIgnoredPowers(validated),
    };
    if (options.operator !== undefined) accepted.operator = options.operator;
    if (participant === 'unavailable') accepted.participantsUnavailable = true;
    else if (participant !== undefined) accepted.mandate.participant = participant;
    if (!trustFingerprint) return accepted;
    return {
      ...accepted,
      basis: collectStatusDependencies(dependencyDeps, validated),
      typing: typesReader.toStoredTypes(accepted.mandate),
    };
  }

  return {
    ...createStatusDependencyVerifier(dependencyDeps),
    ...typesReader,
    async verify(text, { at, witness: evidence } = {}) {
      const time = at?.getTime() ?? now();
      // Reject an invalid date: every comparison with NaN is false, so no expiry check would ever fail.
      if (Number.isNaN(time)) throw new RangeError('`at` is not a valid date');
      const report = new CheckReport();
      try {
        return await runAllChecks(report, text, time, evidence);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        report.end('failed', error.message);
        return { ...toRefusedVerdict(error, report.checks), claimed: report.claimed };
      }
    },
  };
}
