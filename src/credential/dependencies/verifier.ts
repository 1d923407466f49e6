// Rechecks each dependency of a credential with the same function that checked it during the first verification.
import { Refusal } from '../../common/refusal.js';
import { getErrorMessage } from '../../common/text.js';
import { storedPowerExtensionsMatchMandate } from '../../mandate/extensions.js';
import type { CredentialValidatedExceptStatus } from '../validated-credential.js';
import type { CredentialVerifierDeps } from '../options.js';
import type { ParticipantCheck } from '../participants.js';
import { CheckReport } from '../check-report.js';
import type { CredentialStatusChecker } from '../status/check.js';
import {
  wrapCertificateRefusal,
  revalidateChainToSnapshot,
  listCertificateDependencies,
  checkCertificateDependency,
} from './certificates.js';
import {
  shortJsonDigest,
  type CredentialStatusDependencies,
  type StatusDependency,
  type StatusDependencyVerifier,
  type StatusSource,
  type StatusSnapshot,
} from './model.js';

export interface StatusDependencyVerifierDeps extends Pick<CredentialVerifierDeps, 'signers' | 'now'> {
  trustFingerprint: string;
  validateCredential: (
    text: string,
    options: { checkCertificateRevocation: boolean },
  ) => Promise<CredentialValidatedExceptStatus>;
  status: CredentialStatusChecker;
  /** Checks that an organisation is a participant. Undefined if no list of participants is configured. */
  participant: ParticipantCheck | undefined;
}

const PARTICIPANTS_UNREADABLE_MESSAGE = 'The list of participants cannot be read.';

const createNotParticipantRefusal = (message: string, transient: boolean): Refusal =>
  new Refusal('organization_not_participant', message, { transient });

export function collectStatusDependencies(
  { trustFingerprint, status, participant }: StatusDependencyVerifierDeps,
  validated: CredentialValidatedExceptStatus,
): CredentialStatusDependencies {
  const dependencies: { dependency: StatusDependency; source: StatusSource }[] = [
    ...listCertificateDependencies(validated),
    ...status.listDependencies(validated),
  ];
  if (participant) {
    const source = { kind: 'participant' as const, organization: validated.organization.id };
    dependencies.push({ source, dependency: { kind: source.kind, source: shortJsonDigest(source) } });
  }
  return {
    settings: trustFingerprint,
    grounds: dependencies.map(({ dependency }) => dependency),
    sources: Object.fromEntries(dependencies.map(({ dependency, source }) => [dependency.source, source])),
  };
}

export function createStatusDependencyVerifier(deps: StatusDependencyVerifierDeps): StatusDependencyVerifier {
  const { trustFingerprint, signers, now, validateCredential, status, participant } = deps;

  async function fetchParticipantSnapshot(organization: string): Promise<StatusSnapshot> {
    const listed = await participant?.(new CheckReport(), organization);
    if (typeof listed !== 'boolean') throw new Error(PARTICIPANTS_UNREADABLE_MESSAGE);
    return { kind: 'participant', version: String(listed), listed };
  }

  return {
    trustFingerprint,
    async resolveDependencies(credential, { checkCertificateRevocation, powers = [] }) {
      const validated = await validateCredential(credential, { checkCertificateRevocation });
      const refusal = status.mostSevere(status.listUnsupportedEntryRefusals(validated));
      if (refusal) throw refusal;
      if (!storedPowerExtensionsMatchMandate(powers, validated)) {
        const message = "A power's members were read under other settings when this session began. Log in again.";
        throw new Refusal('insufficient_power', message);
      }
      return collectStatusDependencies(deps, validated);
    },
    checkOperatorRevocations: (ids) => status.checkOperatorRevocations(ids),
    fetchSnapshot(source) {
      if (source.kind === 'certificate') return revalidateChainToSnapshot(signers, source.chain, now());
      return source.kind === 'participant'
        ? fetchParticipantSnapshot(source.organization)
        : status.fetchSnapshot(source, now());
    },
    checkDependency(dependency, snapshot) {
      if (dependency.kind === 'list' || dependency.kind === 'revoked') {
        return status.checkDependency(dependency, snapshot);
      }
      if (dependency.kind === 'certificate' && snapshot.kind === 'certificate') {
        return checkCertificateDependency(dependency, snapshot);
      }
      if (snapshot.kind === 'participant' && snapshot.listed) return undefined;
      return createNotParticipantRefusal('The organisation is no longer a participant.', false);
    },
    toTransientError(dependency, cause) {
      if (dependency.kind === 'participant') return createNotParticipantRefusal(PARTICIPANTS_UNREADABLE_MESSAGE, true);
      if (dependency.kind !== 'certificate') return status.toTransientError(dependency, cause);
      if (cause instanceof Refusal) return wrapCertificateRefusal(dependency, cause);
      const message = `Whether the certificate is revoked cannot be told: ${getErrorMessage(cause)}.`;
      return wrapCertificateRefusal(dependency, new Refusal('revocation_unavailable', message));
    },
    mostSevere: status.mostSevere,
  };
}
