// Whether a credential or one of its parents was withdrawn: docs/mandate.md, section 7.
import { Refusal } from '../../common/refusal.js';
import { messageOf, quote } from '../../common/text.js';
import { shortDigest, type Ground, type OfKind, type Resting, type Source, type Word } from '../dependencies/model.js';
import type { Judged } from '../validated-credential.js';
import { OperatorList } from '../operator-lists/operator-list.js';
import { REVOKED_CREDENTIALS } from '../operator-lists/formats.js';
import type { CredentialServices, CredentialTrustOptions } from '../options.js';
import type { StatusEntry } from '../read/status-entries.js';
import type { Report } from '../check-report.js';
import type { Witness } from '../verdict.js';
import { NotConfirmed } from './bits.js';
import { StatusLists } from './list-cache.js';
import { markOf } from './entry-status.js';
import { mayHideMarks, UnusableList } from './unusable-list.js';

type Kind = 'list' | 'revoked';
type StatusGround = OfKind<Ground, Kind>;

const who = (parent: boolean | undefined): string => (parent ? 'The parent credential' : 'The credential');

const revoked = (message: string): Refusal =>
  new Refusal('credential_revoked', message, { fix: 'Ask the organisation for a new credential.' });

const revokedByOperator = ({ parent, ids }: { parent?: boolean; ids: string[] }): Refusal =>
  revoked(`${who(parent)} ${quote(ids[0])} is in trust.revokedCredentials.`);

/** `best-effort` excuses a status that could not be read, but not a list that was read and does not confirm it. */
const isUnread = ({ reason, cause }: Refusal): boolean =>
  reason === 'status_unavailable' && !(cause instanceof NotConfirmed) && !mayHideMarks(cause);

const isDoubt = (refusal: Refusal): boolean => refusal.transient || isUnread(refusal);

const withParents = (judged: Judged): [Judged, true?][] => [
  [judged],
  ...judged.parents.map((parent): [Judged, true] => [parent, true]),
];

export class StatusCheck {
  readonly #options: CredentialTrustOptions;
  readonly #lists: StatusLists;
  readonly #takenOnWord: CredentialServices['takenOnWord'];
  readonly #own: OperatorList | undefined;
  readonly #versions = new WeakMap<ReadonlySet<string>, string>();

  constructor(options: CredentialTrustOptions, services: CredentialServices) {
    const { revokedCredentials } = options;
    this.#options = options;
    this.#takenOnWord = services.takenOnWord;
    this.#lists = new StatusLists(options, services);
    this.#own = revokedCredentials && new OperatorList(revokedCredentials, REVOKED_CREDENTIALS, options, services);
  }

  async check(report: Report, judged: Judged, at: number, witness?: Witness): Promise<void> {
    const grounds = this.groundsOf(judged);
    const resting = grounds.filter(({ source }) => source.kind !== 'list' || !this.#takenOnWord?.(source));
    const asked = resting.map(({ ground, source }) =>
      this.ask(source, at, witness).then(
        (word) => this.findingOn(ground, word),
        (cause: unknown) => this.doubtAbout(ground, cause),
      ),
    );
    const found = [...this.notUnderstood(judged), ...(await Promise.all(asked))].filter((each) => each !== undefined);
    const refusal = this.gravest(found);
    if (refusal) throw refusal;
    if (found[0]) return report.end('warning', found[0].message);
    if (resting.length < grounds.length) {
      return report.end('warning', 'A status list is not at hand, and was not read.');
    }
    if (asked.length > 0) {
      // The parts of the operator's list count as one for the credential, and one for its parents.
      const lists = new Set(resting.map(({ ground }) => (ground.kind === 'list' ? ground : ground.parent)));
      return report.end('passed', `Not revoked or suspended in ${lists.size === 1 ? 'its list' : 'any list'}.`);
    }
    report.end('skipped', this.#options.status === 'off' ? 'trust.status is off.' : 'No status entry is stated.');
  }

  groundsOf(judged: Judged): Resting<Kind>[] {
    return withParents(judged).flatMap(([subject, parent]) => {
      const { issuer, signer, credential } = subject;
      const listed = this.#entriesOf(subject).flatMap((entry): Resting<Kind>[] => {
        if (entry.kind === 'unknown') return [];
        const source = { kind: 'list' as const, format: entry.kind, url: entry.url, issuer };
        const asked = { parent, entry, issuer, signer: signer.fingerprint };
        return [{ source, ground: { kind: source.kind, source: shortDigest(source), ...asked } }];
      });
      // The operator asked for this list by name, so it counts even where the issuers' lists are switched off.
      const own = Array.from({ length: this.#own?.parts ?? 0 }, (_, part): Resting<Kind> => {
        const source = { kind: 'revoked' as const, part };
        return { source, ground: { kind: source.kind, source: shortDigest(source), parent, ids: credential.ids } };
      });
      return [...listed, ...own];
    });
  }

  async withdrawn(ids: string[]): Promise<Refusal | undefined> {
    return (await this.#own?.has(ids).catch(() => false)) ? revokedByOperator({ ids }) : undefined;
  }

  /** These rest on no source, and so never change. */
  notUnderstood(judged: Judged): Refusal[] {
    const fix = 'Have it issued with a Bitstring Status List or Token Status List entry.';
    return withParents(judged).flatMap(([subject, parent]) =>
      this.#entriesOf(subject).flatMap((entry) => {
        if (entry.kind !== 'unknown') return [];
        const message = `${who(parent)} has a status entry that is not understood: ${entry.fault}.`;
        return [new Refusal('status_unavailable', message, { fix, transient: false })];
      }),
    );
  }

  async ask(source: OfKind<Source, Kind>, at: number, witness?: Witness): Promise<Word> {
    if (source.kind === 'list') return this.#lists.ask(source, at, witness);
    const ids = (await this.#own?.part(source.part)) ?? new Set<string>();
    let version = this.#versions.get(ids);
    if (version === undefined) this.#versions.set(ids, (version = shortDigest([...ids])));
    return { kind: 'revoked', version, ids };
  }

  findingOn(ground: StatusGround, word: Word): Refusal | undefined {
    const subject = who(ground.parent);
    if (ground.kind === 'revoked' && word.kind === 'revoked') {
      if (!ground.ids.some((id) => word.ids.has(REVOKED_CREDENTIALS.keyOf(id)))) return undefined;
      return revokedByOperator(ground);
    }
    try {
      if (ground.kind !== 'list' || word.kind !== 'list') throw new Error('it is of another kind');
      const mark = markOf(ground, word, this.#options);
      if (mark === undefined) return undefined;
      const list = quote(ground.entry.url);
      if (mark === 'revocation') return revoked(`${subject} is revoked in the status list ${list}.`);
      return new Refusal('credential_suspended', `${subject} is suspended in the status list ${list}.`, {
        fix: 'Ask its issuer to lift the suspension.',
      });
    } catch (cause) {
      return this.doubtAbout(ground, cause);
    }
  }

  doubtAbout(ground: StatusGround, cause: unknown): Refusal {
    // An outage must not undo a revocation.
    if (ground.kind === 'revoked' && this.#own?.had(ground.ids)) return revokedByOperator(ground);
    const newest = cause instanceof UnusableList ? cause.newest.word : undefined;
    const marked = newest && this.findingOn(ground, newest);
    if (marked && marked.reason !== 'status_unavailable') return marked;
    const what =
      ground.kind === 'list'
        ? `${who(ground.parent)}'s status list ${quote(ground.entry.url)}`
        : "The operator's list of revoked credentials";
    const transient = !(cause instanceof NotConfirmed);
    return new Refusal('status_unavailable', `${what} cannot be used: ${messageOf(cause).replace(/\.$/, '')}.`, {
      fix: transient
        ? 'Try again later. If this lasts, tell whoever publishes the list.'
        : "Ask the credential's issuer to correct the list, or for a new credential.",
      transient,
      cause,
    });
  }

  /** A list that is down must not hide what another one says, nor a suspension a revocation. */
  readonly gravest = (found: readonly Refusal[]): Refusal | undefined => {
    const certain = found.filter((refusal) => !isDoubt(refusal));
    const excused = (refusal: Refusal): boolean => isUnread(refusal) && this.#options.status === 'best-effort';
    const final = certain.filter(({ reason }) => reason !== 'credential_suspended');
    const mostSpecific = final.find(({ reason }) => reason !== 'status_unavailable') ?? final[0];
    return mostSpecific ?? certain[0] ?? found.find((refusal) => !excused(refusal));
  };

  #entriesOf({ credential }: Judged): StatusEntry[] {
    return this.#options.status === 'off' ? [] : credential.status;
  }
}
