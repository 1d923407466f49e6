// Puts together what keeps sessions in step with their mandates, and runs its work in the background.
import { repeat } from '../common/background.js';
import type { Clock } from '../common/clock.js';
import { messageOf } from '../common/text.js';
import type { GroundsVerifier } from '../credential/dependencies/model.js';
import { StoreUnavailable, type Store } from '../store/store.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import { groundsOf, writeGrounds } from './dependency-record.js';
import { Judge } from './revalidator.js';
import { Peers } from './peer-replicas.js';
import { Rechecks } from './session-status-cache.js';
import { Sessions } from '../session/session-store.js';
import type { Shares } from '../quota/quota.js';
import { Sources, type RecheckOptions } from './source-registry.js';
import { Notices, type Receivers } from '../backchannel/outbox.js';
import { dropOthersSurvey, Watch } from './session-monitor.js';

interface Parts {
  store: Store;
  shares: Shares;
  verifier: GroundsVerifier;
  receivers: Receivers;
  /** Names the replicas that judge alike and tell the same apps. */
  group: string;
  now: Clock;
  telemetry: Telemetry;
}

export interface Upkeep {
  sessions: Sessions;
  rechecks: Rechecks;
  close(): Promise<void>;
}

export function createUpkeep(options: RecheckOptions, given: Parts): Upkeep {
  const { store, shares, verifier, receivers, group, now, telemetry } = given;
  const sources = new Sources(options, given);
  const peers = new Peers(store, now);
  const notices = new Notices(given);
  const sessions = new Sessions(store, now, shares, {
    notices,
    keepGrounds: (session, basis): Promise<void> =>
      writeGrounds(parts, session, groundsOf(session, basis, session.verifiedAt, session.verifiedAt), basis),
  });
  const parts = { ...given, sources, peers, notices, sessions };
  const judge: Judge = new Judge(parts);

  // The store says for itself that it is away, and each round is tried again.
  const report = (error: unknown): void => {
    if (!(error instanceof StoreUnavailable)) telemetry.log.error({ cause: messageOf(error) }, 'the watch failed');
  };
  const rounds = [
    repeat(100, () => sources.refresh(), report),
    repeat(1000, () => peers.look(), report),
    repeat(1000, () => judge.settleDisputes(), report),
  ];
  dropOthersSurvey(store, group).catch(report);
  const watch = receivers.clientIds.size > 0 && new Watch({ ...parts, judge }, { group, settings: verifier.settings });
  if (watch) {
    rounds.push(
      repeat(1000, () => watch.renewLease(), report),
      repeat(200, () => watch.walk(), report),
      repeat(200, () => watch.retry(), report),
    );
  }
  return {
    sessions,
    rechecks: new Rechecks({ sessions, store, judge, now, maxAgeMs: sources.freshMs }),
    async close() {
      for (const round of rounds) round.stop();
      if (watch) await watch.close();
    },
  };
}
