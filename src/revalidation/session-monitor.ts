// Ends the sessions that nobody is using when their mandates end, and has their apps told of every early end. One
// replica of those with the same settings does it, and it reads a session only when something has happened to it.
import { inLanes } from '../common/background.js';
import { secondsUntil, type Clock } from '../common/clock.js';
import { FORCED, type Store } from '../store/store.js';
import { MandateUnchecked, TokenRejected } from '../session/caller.js';
import type { Judge, Known } from './revalidator.js';
import type { Peers } from './peer-replicas.js';
import { Recheck } from './session-status.js';
import { SESSION_PREFIX } from '../session/record.js';
import type { Sessions } from '../session/session-store.js';
import type { Sources } from './source-registry.js';
import { takeCensus } from './key-scan.js';
import { Deliveries } from '../backchannel/delivery-queue.js';
import { Lease } from './leader-lease.js';
import { ENROLLED_PREFIX, type Notices, type Receivers } from '../backchannel/outbox.js';
import { Roster } from './source-checkpoints.js';
import { SourceIndex } from './sessions-by-source.js';

interface Parts {
  store: Store;
  sessions: Sessions;
  sources: Sources;
  judge: Judge;
  peers: Peers;
  notices: Notices;
  receivers: Receivers;
  now: Clock;
}

const LANES = 64;
const AGAIN_MS = 10_000;
// A sweep also rids the index of the sessions that have run out.
const BETWEEN_SWEEPS_MS = { least: 2000, most: 3_600_000 };
// It names the group that every session in the store has been enrolled by, and is absent while groups are mixed.
const SURVEYED = { key: 'surveyed', seconds: 86_400, renewMs: 3_600_000 };

/** For a replica that starts. It may begin sessions that the other group would enrol, and that group may come back. */
export async function dropOthersSurvey(store: Store, group: string): Promise<void> {
  if (((await store.get(SURVEYED.key)) ?? group) !== group) await store.evict(SURVEYED.key);
}

export class Watch {
  readonly #parts: Parts;
  readonly #group: string;
  readonly #lease: Lease;
  readonly #roster: Roster;
  readonly #deliveries: Deliveries;
  /** Sessions to look at, and from when: new ones, and those that could not be judged. */
  readonly #toLookAt = new Map<string, number>();
  #index = new SourceIndex();
  /** Sessions without a notice or grounds, which a sweep has read already. */
  #read = new Set<string>();
  #sweepAt = 0;
  #mixed = false;
  /** Set once every session has been enrolled and judged under these settings. */
  #survey: { savedAt: number } | undefined;

  constructor(parts: Parts, { group, settings }: { group: string; settings: string }) {
    this.#parts = parts;
    this.#group = group;
    this.#lease = new Lease(parts.store, group);
    this.#roster = new Roster(parts, settings);
    this.#deliveries = new Deliveries(parts);
    parts.store.onEviction((key) => {
      if (key === undefined) this.#sweepAt = 0;
      else if (!this.#lease.held) return;
      else if (key.startsWith(SESSION_PREFIX)) void this.#deliveries.add(key.slice(SESSION_PREFIX.length));
      else if (key.startsWith(ENROLLED_PREFIX)) this.#toLookAt.set(key.slice(ENROLLED_PREFIX.length), 0);
    });
  }

  /** These three are rounds of the background, each of its own, so that a long walk holds up neither of the others. */
  async renewLease(): Promise<void> {
    if (!(await this.#lease.renew())) this.#sweepAt = 0;
  }

  async retry(): Promise<void> {
    await inLanes(this.#deliveries.due(), LANES, (sid) => this.#deliveries.add(sid));
  }

  async walk(): Promise<void> {
    if (!this.#lease.held) return;
    await this.#sweepIfDue();
    const now = this.#parts.now();
    const due = [...this.#toLookAt].filter(([, at]) => at <= now).map(([sid]) => sid);
    await inLanes(due, LANES, (sid) => this.#look(sid));

    const changed = await this.#roster.changed();
    await inLanes(this.#index.restingOn(changed.keys()), LANES, ([sid, key]) => this.#look(sid, key));
    for (const [id, version] of changed) await this.#roster.markWalked(id, version);
  }

  async close(): Promise<void> {
    await this.#deliveries.close();
    await this.#lease.release().catch(() => undefined);
  }

  async #sweepIfDue(): Promise<void> {
    const { store, peers, sources, now } = this.#parts;
    if (peers.differ !== this.#mixed) {
      // Replicas of another kind may begin sessions without enrolling them, up to the moment when they leave.
      await store.evict(SURVEYED.key, FORCED);
      this.#mixed = peers.differ;
      this.#sweepAt = 0;
      if (!this.#mixed) this.#survey = undefined;
    }
    if (now() >= this.#sweepAt) {
      this.#sweepAt =
        now() + (this.#mixed ? Math.max(sources.freshMs / 2, BETWEEN_SWEEPS_MS.least) : BETWEEN_SWEEPS_MS.most);
      await this.#sweep().catch((error: unknown) => {
        this.#sweepAt = 0;
        throw error;
      });
    }
    if (this.#survey && peers.agree && now() - this.#survey.savedAt > SURVEYED.renewMs) {
      await store.set(SURVEYED.key, this.#group, SURVEYED.seconds, FORCED);
      this.#survey.savedAt = now();
    }
  }

  /** Makes up for announcements that nobody heard, by the names of keys. Only after a change of settings does it read. */
  async #sweep(): Promise<void> {
    const { store, sessions, notices, judge } = this.#parts;
    const surveyed = this.#survey !== undefined || (await store.get(SURVEYED.key)) === this.#group;
    const found = await takeCensus(store);
    this.#index = found.index;
    await inLanes(found.index.sources, LANES, (id) => this.#roster.resume(id));
    await inLanes(found.notices, LANES, async (sid) => {
      const judged = (found.grounds.has(sid) && found.indexed.has(sid)) || judge.disputes(sid);
      const settled = surveyed && found.sessions.has(sid) && judged;
      if (!settled && (await notices.find(sid))) await this.#look(sid);
    });
    const read = new Set<string>();
    await inLanes(found.sessions, LANES, async (sid) => {
      if (found.notices.has(sid) || (surveyed && found.grounds.has(sid))) return;
      if (!found.grounds.has(sid)) read.add(sid);
      const session = this.#read.has(sid) ? undefined : await sessions.find(sid);
      if (session) await notices.enrol(session);
    });
    this.#read = read;
    this.#survey ??= { savedAt: -Infinity };
  }

  /** Judges one session that has a notice, and keeps it in the index. `indexed` is its key there, if that is known. */
  async #look(sid: string, indexed?: string): Promise<void> {
    const { store, judge, now } = this.#parts;
    let known: Known;
    try {
      known = await judge.open(sid);
    } catch (error) {
      if (!(error instanceof TokenRejected)) throw error;
      if (indexed) this.#index.remove(indexed);
      await Promise.all([this.#deliveries.add(sid), indexed && store.evict(indexed, FORCED)]);
      return void this.#toLookAt.delete(sid);
    }
    // If this ends it, the announcement has its app told.
    await judge
      .decide(sid, known, (derived) => (known = derived), true)
      .catch((error: unknown) => {
        if (!(error instanceof TokenRejected || error instanceof MandateUnchecked)) throw error;
      });

    if (known instanceof Recheck && now() < known.record.expiresAt) {
      const { judged, record } = known;
      const key = SourceIndex.keyOf(sid, judged.keys());
      this.#index.add(key);
      if (key !== indexed) await store.set(key, '', secondsUntil(record.expiresAt, now()), FORCED);
      for (const [id, version] of judged) await this.#roster.add(id, version, record.expiresAt);
    }
    const undecided = known instanceof Recheck ? known.unconfirmed : known.refusal.transient;
    if (undecided) this.#toLookAt.set(sid, now() + AGAIN_MS);
    else this.#toLookAt.delete(sid);
  }
}
