// The one verifier: logins, re-checks of live sessions and the verify command all come here. The checks are those of
// docs/mandate.md, in its order, and the first that fails gives the reason.
import { setImmediate } from 'node:timers/promises';
import { Refusal } from '../common/refusal.js';
import { quote } from '../common/text.js';
import type { SignerTrust } from '../eidas/signer.js';
import { checkAuthority } from '../mandate/authority.js';
import type { Standing } from '../mandate/model.js';
import { attesterEntries } from '../mandate/signer-standing.js';
import { checkAudience } from './audience.js';
import { checkCertificate, checkDates, checkIssuer, checkReading, checkSignature } from './checks.js';
import { withParentsTypes } from './delegated-types.js';
import type { GroundsVerifier } from './dependencies/model.js';
import { basisOf, groundsVerifier } from './dependencies/verifier.js';
import { checkHolder, claimedSubject } from './holder.js';
import { documentOf, verifiedMandate, type Judged } from './validated-credential.js';
import { memberOf } from './member-subject.js';
import type { CredentialServices, CredentialTrustOptions } from './options.js';
import { checkParentCredential } from './parent-credential.js';
import { participantCheck } from './participants.js';
import { splitPowers } from './read/powers.js';
import { refusedBy, Report } from './check-report.js';
import { StatusCheck } from './status/check.js';
import { typeReader, type TypeReader } from './stored-types.js';
import type { Accepted, Verifier, Witness } from './verdict.js';

// Reading such a credential takes milliseconds, so other requests get a turn before and after.
const LARGE = 32 * 1024;

const SIGNED_BY: Record<Standing, string> = {
  seal: 'the seal of',
  representative: 'a legal representative of',
  attester: 'a trusted attester, for',
  delegator: 'the holder of a mandate from',
};

const watched = (signers: SignerTrust, witness: Witness): SignerTrust => ({
  ...signers,
  evaluate: (x5c, at) => signers.evaluate(x5c, at, witness),
});

export function credentialVerifier(
  options: CredentialTrustOptions,
  services: CredentialServices,
): Verifier & GroundsVerifier & TypeReader {
  const { now, settings = '' } = services;
  const status = new StatusCheck(options, services);
  const checkParticipant = participantCheck(options, services);
  const checks = {
    settings,
    signers: services.signers,
    now,
    judge(text: string, { askCas }: { askCas: boolean }): Promise<Judged> {
      const { signers } = services;
      return judge(new Report(), text, now(), askCas ? signers : (signers.withoutStatus?.() ?? signers));
    },
    status,
    participant: options.participants && checkParticipant,
  };
  const types = typeReader(checks, options.clientTypes);

  /** Sections 1 to 6, which a parent passes just as its child does. */
  async function judge(
    report: Report,
    text: string,
    at: number,
    signers: SignerTrust,
    witness?: Witness,
  ): Promise<Judged> {
    const { token, chain } = checkSignature(report.begin('signature'), text, signers);
    const signer = await checkCertificate(report.begin('certificate'), chain, signers, at);
    if (text.length > LARGE) await setImmediate();
    const credential = checkReading(report.begin('reading'), token, options);
    if (text.length > LARGE) await setImmediate();
    report.claimed.subject = claimedSubject(credential.keys, signers);
    const issuer = checkIssuer(report.begin('issuer'), credential, signer);
    checkDates(report.begin('dates'), credential, at);
    const byAttester = attesterEntries(signer.identity, options).length > 0;
    const holder = await checkHolder(report.begin('holder'), credential.keys, { signers, at, byAttester });
    if (credential.audience) {
      const name = checkAudience(report.begin('audience'), credential, holder.id, options.audiences ?? []);
      if (name !== holder.id) witness?.audience?.(name);
    }

    report.begin('authority');
    const { standing, organization, parents } = await checkAuthority({
      mandate: credential,
      signer: { identity: signer.identity, fingerprint: signer.fingerprint, certificate: chain[0] },
      policy: options,
      parentOf: (evidence) =>
        checkParentCredential(report, evidence, options, (own, parent) => judge(own, parent, at, signers, witness)),
    });
    const delegated = parents.length > 0 ? ' Each delegated power is within its parent.' : '';
    report.end('passed', `Signed by ${SIGNED_BY[standing]} ${quote(organization.id)}.${delegated}`);

    const mandatee = { ...credential.mandatee, key: holder.did, certificate: holder.certificate };
    const powers = splitPowers(credential.powers);
    const vouched = standing === 'delegator' ? withParentsTypes(credential, parents) : credential;
    return { credential: vouched, chain, signer, issuer, holder, standing, organization, parents, mandatee, ...powers };
  }

  async function accept(report: Report, text: string, at: number, witness?: Witness): Promise<Accepted> {
    const signers = witness ? watched(services.signers, witness) : services.signers;
    const judged = await judge(report, text, at, signers, witness);
    report.claimed.member = memberOf(judged);
    await status.check(report.begin('status'), judged, at, witness);
    const participant = await checkParticipant(report.begin('participant'), judged.organization.id);

    const accepted: Accepted = {
      valid: true,
      checks: report.checks,
      mandate: verifiedMandate(judged),
      holderKey: judged.holder.key,
      document: documentOf(judged),
    };
    if (options.operator !== undefined) accepted.operator = options.operator;
    if (participant === 'unavailable') accepted.participantsUnavailable = true;
    else if (participant !== undefined) accepted.mandate.participant = participant;
    if (!settings) return accepted;
    return { ...accepted, basis: basisOf(checks, judged), typing: types.typingOf(accepted.mandate) };
  }

  return {
    ...groundsVerifier(checks),
    ...types,
    async verify(text, { at, witness } = {}) {
      const time = at?.getTime() ?? now();
      // Every comparison with NaN is false, so nothing would ever have expired.
      if (Number.isNaN(time)) throw new RangeError('`at` is not a valid date');
      const report = new Report();
      try {
        return await accept(report, text, time, witness);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        report.end('failed', error.message);
        return { ...refusedBy(error, report.checks), claimed: report.claimed };
      }
    },
  };
}
