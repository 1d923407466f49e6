// A dependency record is a small stored record that lets a replica revalidate a session without reading its credential.
import { z } from 'zod';
import { isInFutureBeyondReplicaSkew, type Clock } from '../common/clock.js';
import { createVersionedRecordCodec, type RecordCodec } from '../common/record.js';
import {
  SOURCE_AND_DEPENDENCIES_SCHEMAS,
  type CredentialStatusDependencies,
  type StatusDependency,
} from '../credential/dependencies/model.js';
import { FORCED_WRITE_OPTIONS, type Store } from '../store/store.js';
import type { Session } from '../session/record.js';
import type { SessionHooks } from '../session/session-store.js';
import type { StorageQuota } from '../quota/quota.js';
import { StatusSourceRecordStore } from './source-records.js';
import type { StatusSourceRegistry } from './source-registry.js';

export interface SessionDependencyRecord {
  /** Identifies the trust settings and gateway version under which the dependencies were resolved. */
  trustFingerprint: string;
  dependencies: StatusDependency[];
  credentialId: string;
  signer: string;
  participant?: boolean | undefined;
  needsParticipant: boolean;
  /** When the revocation status of the credential's certificates was last checked. */
  certificatesCheckedAt: number;
  /** When the credential last passed a full verification, or 0 if that time is unknown. */
  verifiedAt: number;
  expiresAt: number;
  /** True if the session is included in the reference counts of its status sources. Earlier releases count no sessions. */
  counted?: boolean | undefined;
}

export const DEPENDENCY_RECORD_KEY_PREFIX = 'grounds:';

const storedDependencyRecordFormat = createVersionedRecordCodec(
  SOURCE_AND_DEPENDENCIES_SCHEMAS.basis.omit({ sources: true }).extend({
    credentialId: z.string(),
    signer: z.string(),
    participant: z.boolean().optional(),
    needsParticipant: z.boolean(),
    judgedAt: z.number(),
    passedAt: z.number(),
    expiresAt: z.number(),
    counted: z.boolean().optional(),
  }),
);

/** Converts between a dependency record and its JSON in the store, which keeps the field names of earlier releases. */
const dependencyRecordFormat: RecordCodec<SessionDependencyRecord> = {
  encode: ({ trustFingerprint, dependencies, certificatesCheckedAt, verifiedAt, ...unchanged }) =>
    storedDependencyRecordFormat.encode({
      settings: trustFingerprint,
      grounds: dependencies,
      ...unchanged,
      judgedAt: certificatesCheckedAt,
      passedAt: verifiedAt,
    }),
  decode(stored) {
    const record = storedDependencyRecordFormat.decode(stored);
    if (!record) return undefined;
    const { settings, grounds, judgedAt, passedAt, ...unchanged } = record;
    return {
      trustFingerprint: settings,
      dependencies: grounds,
      ...unchanged,
      certificatesCheckedAt: judgedAt,
      verifiedAt: passedAt,
    };
  },
};

export function buildDependencyRecord(
  { credentialId, signer, participant, needsParticipant, expiresAt }: Session,
  { settings: trustFingerprint, grounds: dependencies }: Omit<CredentialStatusDependencies, 'sources'>,
  certificatesCheckedAt: number,
  verifiedAt: number,
): SessionDependencyRecord {
  const sessionFields = { credentialId, signer, participant, needsParticipant, expiresAt };
  return { trustFingerprint, dependencies, ...sessionFields, certificatesCheckedAt, verifiedAt, counted: true };
}

/** Returns the ids of the status sources whose reference counts include the session of a stored dependency record. */
function listReferencedSourceIds(stored: string | undefined): string[] {
  const record = dependencyRecordFormat.decode(stored);
  return record?.counted ? [...new Set(record.dependencies.map(({ source }) => source))] : [];
}

/** When a session ends, deletes its dependency record and releases its status sources. */
export function createDependencyCleanupHooks(store: Store, quota: StorageQuota, now: Clock): SessionHooks {
  const sourceRecords = new StatusSourceRecordStore(store, quota, now);
  return {
    async onEnd(session) {
      const key = DEPENDENCY_RECORD_KEY_PREFIX + session.id;
      // The dependency record is read before the session is deleted, because the leader replica then deletes it too.
      const stored = await store.get(key);
      return () =>
        Promise.allSettled([
          store.evict(key, FORCED_WRITE_OPTIONS),
          stored !== undefined && quota.refund(session, key, stored),
          ...listReferencedSourceIds(stored).map((source) => sourceRecords.release(source, session)),
        ]);
    },
  };
}

export interface DependencyRecordDeps {
  store: Store;
  quota: StorageQuota;
  sources: StatusSourceRegistry;
  now: Clock;
}

/** Backdates a verification time that a replica with a fast clock put in the future, so that revalidation is due at once. */
export function backdateFutureVerificationTime({ sources, now }: DependencyRecordDeps, time: number): number {
  const at = now();
  return isInFutureBeyondReplicaSkew(time, at) ? at - sources.maxAgeMs : Math.min(time, at);
}

export async function readDependencyRecord(
  deps: DependencyRecordDeps,
  id: string,
): Promise<SessionDependencyRecord | undefined> {
  const { store, now } = deps;
  const stored = await store.get(DEPENDENCY_RECORD_KEY_PREFIX + id);
  const record = dependencyRecordFormat.decode(stored);
  if (stored === undefined || !record) return undefined;
  const { certificatesCheckedAt, verifiedAt } = record;
  const capped = {
    ...record,
    certificatesCheckedAt: backdateFutureVerificationTime(deps, certificatesCheckedAt),
    verifiedAt: backdateFutureVerificationTime(deps, verifiedAt),
  };
  // Store the corrected times. Otherwise the verification would look recent once the clock reaches its future timestamp.
  if (isInFutureBeyondReplicaSkew(Math.max(certificatesCheckedAt, verifiedAt), now())) {
    await store
      .compareAndSwap(DEPENDENCY_RECORD_KEY_PREFIX + id, stored, dependencyRecordFormat.encode(capped))
      .catch(() => false);
  }
  return capped;
}

export async function writeDependencyRecord(
  { quota, sources }: DependencyRecordDeps,
  session: Session,
  record: SessionDependencyRecord,
  { sources: statusSources }: CredentialStatusDependencies,
  replaced?: SessionDependencyRecord,
): Promise<void> {
  const key = DEPENDENCY_RECORD_KEY_PREFIX + session.id;
  await Promise.all([
    sources.registerSources(statusSources, session),
    quota.chargeAndSet(session, key, dependencyRecordFormat.encode(record), { enforce: false }),
  ]);
  if (replaced) await quota.refund(session, key, dependencyRecordFormat.encode(replaced));
}
