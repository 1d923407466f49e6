// The small record that lets a replica judge a session without reading its credential.
import { z } from 'zod';
import { isAhead, type Clock } from '../common/clock.js';
import { createRecordFormat } from '../common/record.js';
import { DEPENDENCY_SCHEMAS, type Dependencies } from '../credential/dependencies/model.js';
import { FORCED, type Store } from '../store/store.js';
import type { Session } from '../session/record.js';
import type { SessionHooks } from '../session/session-store.js';
import type { Quota } from '../quota/quota.js';
import { SourceRecords } from './source-records.js';
import type { SourceRegistry } from './source-registry.js';

const dependencyRecordSchema = DEPENDENCY_SCHEMAS.basis.omit({ sources: true }).extend({
  credentialId: z.string(),
  signer: z.string(),
  participant: z.boolean().optional(),
  needsParticipant: z.boolean(),
  /** When the certificates were judged, and when the credential passed every check. The latter is 0 if unknown. */
  judgedAt: z.number(),
  passedAt: z.number(),
  expiresAt: z.number(),
  /** The session is counted among the users of its sources. Earlier releases count none. */
  counted: z.boolean().optional(),
});

export type DependencyRecord = z.infer<typeof dependencyRecordSchema>;

export const DEPENDENCY_RECORD_KEY_PREFIX = 'grounds:';
const dependencyRecordFormat = createRecordFormat(dependencyRecordSchema);

export function buildDependencyRecord(
  session: Session,
  basis: Omit<Dependencies, 'sources'>,
  judgedAt: number,
  passedAt: number,
): DependencyRecord {
  const { credentialId, signer, participant, needsParticipant, expiresAt } = session;
  const facts = { credentialId, signer, participant, needsParticipant, expiresAt };
  return { settings: basis.settings, grounds: basis.grounds, ...facts, judgedAt, passedAt, counted: true };
}

/** The ids of the sources that count a session with these stored grounds among their users. */
function listRetainedSources(stored: string | undefined): string[] {
  const record = dependencyRecordFormat.decode(stored);
  return record?.counted ? [...new Set(record.grounds.map(({ source }) => source))] : [];
}

/** When a session ends, deletes its dependency record and releases its status sources. */
export function createDependencyCleanupHooks(store: Store, quota: Quota, now: Clock): SessionHooks {
  const sourceRecords = new SourceRecords(store, quota, now);
  return {
    async onEnd(session) {
      const key = DEPENDENCY_RECORD_KEY_PREFIX + session.id;
      // The dependency record is read before the session is deleted, because the leader replica then deletes it too.
      const stored = await store.get(key);
      return () =>
        Promise.allSettled([
          store.evict(key, FORCED),
          stored !== undefined && quota.refund(session, key, stored),
          ...listRetainedSources(stored).map((source) => sourceRecords.release(source, session)),
        ]);
    },
  };
}

export interface DependencyRecordDeps {
  store: Store;
  quota: Quota;
  sources: SourceRegistry;
  now: Clock;
}

/** A verification that another replica dated in the future is of unknown age, so its revalidation is due at once. */
export function capVerificationTime({ sources, now }: DependencyRecordDeps, time: number): number {
  const at = now();
  return isAhead(time, at) ? at - sources.maxAgeMs : Math.min(time, at);
}

export async function readDependencyRecord(
  parts: DependencyRecordDeps,
  id: string,
): Promise<DependencyRecord | undefined> {
  const { store, now } = parts;
  const stored = await store.get(DEPENDENCY_RECORD_KEY_PREFIX + id);
  const record = dependencyRecordFormat.decode(stored);
  if (stored === undefined || !record) return undefined;
  const { judgedAt, passedAt } = record;
  const capped = {
    ...record,
    judgedAt: capVerificationTime(parts, judgedAt),
    passedAt: capVerificationTime(parts, passedAt),
  };
  // Otherwise the verification would pass for a recent one when that time comes.
  if (isAhead(Math.max(judgedAt, passedAt), now())) {
    await store
      .compareAndSwap(DEPENDENCY_RECORD_KEY_PREFIX + id, stored, dependencyRecordFormat.encode(capped))
      .catch(() => false);
  }
  return capped;
}

export async function writeDependencyRecord(
  { quota, sources }: DependencyRecordDeps,
  session: Session,
  record: DependencyRecord,
  { sources: rested }: Dependencies,
  replaced?: DependencyRecord,
): Promise<void> {
  const key = DEPENDENCY_RECORD_KEY_PREFIX + session.id;
  await Promise.all([
    sources.registerSources(rested, session),
    quota.chargeAndSet(session, key, dependencyRecordFormat.encode(record), { enforce: false }),
  ]);
  if (replaced) await quota.refund(session, key, dependencyRecordFormat.encode(replaced));
}
