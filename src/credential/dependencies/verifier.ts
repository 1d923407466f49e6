// A re-check: each ground is put to the function that judged it in the first verification.
import { Refusal } from '../../common/refusal.js';
import { messageOf } from '../../common/text.js';
import { matchesMandate } from '../../mandate/extensions.js';
import type { Judged } from '../validated-credential.js';
import type { CredentialServices } from '../options.js';
import type { ParticipantCheck } from '../participants.js';
import { Report } from '../check-report.js';
import type { StatusCheck } from '../status/check.js';
import { asGround, askAboutChain, certificateGrounds, findingOnChain } from './certificates.js';
import { shortDigest, type Basis, type Ground, type GroundsVerifier, type Source, type Word } from './model.js';

export interface Checks extends Pick<CredentialServices, 'signers' | 'now'> {
  settings: string;
  judge: (text: string, options: { askCas: boolean }) => Promise<Judged>;
  status: StatusCheck;
  /** Absent where no list of participants is configured. */
  participant: ParticipantCheck | undefined;
}

const UNREAD = 'The list of participants cannot be read.';

const notParticipant = (message: string, transient: boolean): Refusal =>
  new Refusal('organization_not_participant', message, { transient });

export function basisOf({ settings, status, participant }: Checks, judged: Judged): Basis {
  const all: { ground: Ground; source: Source }[] = [...certificateGrounds(judged), ...status.groundsOf(judged)];
  if (participant) {
    const source = { kind: 'participant' as const, organization: judged.organization.id };
    all.push({ source, ground: { kind: source.kind, source: shortDigest(source) } });
  }
  return {
    settings,
    grounds: all.map(({ ground }) => ground),
    sources: Object.fromEntries(all.map(({ ground, source }) => [ground.source, source])),
  };
}

export function groundsVerifier(checks: Checks): GroundsVerifier {
  const { settings, signers, now, judge, status, participant } = checks;

  async function askAboutOrganization(organization: string): Promise<Word> {
    const listed = await participant?.(new Report(), organization);
    if (typeof listed !== 'boolean') throw new Error(UNREAD);
    return { kind: 'participant', version: String(listed), listed };
  }

  return {
    settings,
    async basisOf(credential, { askCas, powers = [] }) {
      const judged = await judge(credential, { askCas });
      const refusal = status.gravest(status.notUnderstood(judged));
      if (refusal) throw refusal;
      if (!matchesMandate(powers, judged)) {
        const message = "A power's members were read under other settings when this session began. Log in again.";
        throw new Refusal('insufficient_power', message);
      }
      return basisOf(checks, judged);
    },
    withdrawn: (ids) => status.withdrawn(ids),
    ask(source) {
      if (source.kind === 'certificate') return askAboutChain(signers, source.chain, now());
      return source.kind === 'participant' ? askAboutOrganization(source.organization) : status.ask(source, now());
    },
    findingOn(ground, word) {
      if (ground.kind === 'list' || ground.kind === 'revoked') return status.findingOn(ground, word);
      if (ground.kind === 'certificate' && word.kind === 'certificate') return findingOnChain(ground, word);
      if (word.kind === 'participant' && word.listed) return undefined;
      return notParticipant('The organisation is no longer a participant.', false);
    },
    doubtAbout(ground, cause) {
      if (ground.kind === 'participant') return notParticipant(UNREAD, true);
      if (ground.kind !== 'certificate') return status.doubtAbout(ground, cause);
      if (cause instanceof Refusal) return asGround(ground, cause);
      const message = `Whether the certificate is revoked cannot be told: ${messageOf(cause)}.`;
      return asGround(ground, new Refusal('revocation_unavailable', message));
    },
    gravest: status.gravest,
  };
}
