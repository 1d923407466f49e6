// A re-check: each ground is put to the function that judged it in the first verification.
import { Refusal } from '../../common/refusal.js';
import { getErrorMessage } from '../../common/text.js';
import { matchesMandate } from '../../mandate/extensions.js';
import type { ValidatedCredential } from '../validated-credential.js';
import type { CredentialVerifierDeps } from '../options.js';
import type { ParticipantCheck } from '../participants.js';
import { CheckReport } from '../check-report.js';
import type { CredentialStatusChecker } from '../status/check.js';
import {
  toCredentialRefusal,
  fetchChainSnapshot,
  listCertificateDependencies,
  checkCertificateDependency,
} from './certificates.js';
import {
  shortDigest,
  type Dependencies,
  type StatusDependency,
  type DependencyVerifier,
  type StatusSource,
  type StatusSnapshot,
} from './model.js';

export interface DependencyVerifierDeps extends Pick<CredentialVerifierDeps, 'signers' | 'now'> {
  trustFingerprint: string;
  validateCredential: (text: string, options: { askCas: boolean }) => Promise<ValidatedCredential>;
  status: CredentialStatusChecker;
  /** Absent where no list of participants is configured. */
  participant: ParticipantCheck | undefined;
}

const PARTICIPANTS_UNREADABLE_MESSAGE = 'The list of participants cannot be read.';

const createNotParticipantRefusal = (message: string, transient: boolean): Refusal =>
  new Refusal('organization_not_participant', message, { transient });

export function collectDependencies(
  { trustFingerprint, status, participant }: DependencyVerifierDeps,
  judged: ValidatedCredential,
): Dependencies {
  const all: { ground: StatusDependency; source: StatusSource }[] = [
    ...listCertificateDependencies(judged),
    ...status.listDependencies(judged),
  ];
  if (participant) {
    const source = { kind: 'participant' as const, organization: judged.organization.id };
    all.push({ source, ground: { kind: source.kind, source: shortDigest(source) } });
  }
  return {
    settings: trustFingerprint,
    grounds: all.map(({ ground }) => ground),
    sources: Object.fromEntries(all.map(({ ground, source }) => [ground.source, source])),
  };
}

export function createDependencyVerifier(checks: DependencyVerifierDeps): DependencyVerifier {
  const { trustFingerprint, signers, now, validateCredential, status, participant } = checks;

  async function askAboutOrganization(organization: string): Promise<StatusSnapshot> {
    const listed = await participant?.(new CheckReport(), organization);
    if (typeof listed !== 'boolean') throw new Error(PARTICIPANTS_UNREADABLE_MESSAGE);
    return { kind: 'participant', version: String(listed), listed };
  }

  return {
    trustFingerprint,
    async resolveDependencies(credential, { askCas, powers = [] }) {
      const judged = await validateCredential(credential, { askCas });
      const refusal = status.mostSevere(status.findUnsupportedEntries(judged));
      if (refusal) throw refusal;
      if (!matchesMandate(powers, judged)) {
        const message = "A power's members were read under other settings when this session began. Log in again.";
        throw new Refusal('insufficient_power', message);
      }
      return collectDependencies(checks, judged);
    },
    checkOperatorRevocations: (ids) => status.checkOperatorRevocations(ids),
    fetchSnapshot(source) {
      if (source.kind === 'certificate') return fetchChainSnapshot(signers, source.chain, now());
      return source.kind === 'participant'
        ? askAboutOrganization(source.organization)
        : status.fetchSnapshot(source, now());
    },
    checkDependency(ground, word) {
      if (ground.kind === 'list' || ground.kind === 'revoked') return status.checkDependency(ground, word);
      if (ground.kind === 'certificate' && word.kind === 'certificate') return checkCertificateDependency(ground, word);
      if (word.kind === 'participant' && word.listed) return undefined;
      return createNotParticipantRefusal('The organisation is no longer a participant.', false);
    },
    toTransientError(ground, cause) {
      if (ground.kind === 'participant') return createNotParticipantRefusal(PARTICIPANTS_UNREADABLE_MESSAGE, true);
      if (ground.kind !== 'certificate') return status.toTransientError(ground, cause);
      if (cause instanceof Refusal) return toCredentialRefusal(ground, cause);
      const message = `Whether the certificate is revoked cannot be told: ${getErrorMessage(cause)}.`;
      return toCredentialRefusal(ground, new Refusal('revocation_unavailable', message));
    },
    mostSevere: status.mostSevere,
  };
}
