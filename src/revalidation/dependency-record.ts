// The small record that lets a replica judge a session without reading its credential.
import { z } from 'zod';
import { isAhead, type Clock } from '../common/clock.js';
import { recordFormat } from '../common/record.js';
import { SCHEMAS, type Basis } from '../credential/dependencies/model.js';
import type { Store } from '../store/store.js';
import type { Session } from '../session/record.js';
import type { Shares } from '../quota/quota.js';
import type { Sources } from './source-registry.js';

const grounds = SCHEMAS.basis.omit({ sources: true }).extend({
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

export type Grounds = z.infer<typeof grounds>;

export const GROUNDS_PREFIX = 'grounds:';
const format = recordFormat(grounds);

export function groundsOf(
  session: Session,
  basis: Omit<Basis, 'sources'>,
  judgedAt: number,
  passedAt: number,
): Grounds {
  const { credentialId, signer, participant, needsParticipant, expiresAt } = session;
  const facts = { credentialId, signer, participant, needsParticipant, expiresAt };
  return { settings: basis.settings, grounds: basis.grounds, ...facts, judgedAt, passedAt, counted: true };
}

/** The ids of the sources that count a session with these stored grounds among their users. */
export function listRetainedSources(stored: string | undefined): string[] {
  const record = format.decode(stored);
  return record?.counted ? [...new Set(record.grounds.map(({ source }) => source))] : [];
}

export interface GroundsParts {
  store: Store;
  shares: Shares;
  sources: Sources;
  now: Clock;
}

/** A verification that another replica dated in the future is of unknown age, so its revalidation is due at once. */
export function capVerificationTime({ sources, now }: GroundsParts, time: number): number {
  const at = now();
  return isAhead(time, at) ? at - sources.freshMs : Math.min(time, at);
}

export async function readGrounds(parts: GroundsParts, id: string): Promise<Grounds | undefined> {
  const { store, now } = parts;
  const stored = await store.get(GROUNDS_PREFIX + id);
  const record = format.decode(stored);
  if (stored === undefined || !record) return undefined;
  const { judgedAt, passedAt } = record;
  const capped = {
    ...record,
    judgedAt: capVerificationTime(parts, judgedAt),
    passedAt: capVerificationTime(parts, passedAt),
  };
  // Otherwise the verification would pass for a recent one when that time comes.
  if (isAhead(Math.max(judgedAt, passedAt), now())) {
    await store.replace(GROUNDS_PREFIX + id, stored, format.encode(capped)).catch(() => false);
  }
  return capped;
}

export async function writeGrounds(
  { shares, sources }: GroundsParts,
  session: Session,
  record: Grounds,
  { sources: rested }: Basis,
  replaced?: Grounds,
): Promise<void> {
  const key = GROUNDS_PREFIX + session.id;
  await Promise.all([
    sources.keep(rested, session),
    shares.set(session, key, format.encode(record), { admitted: true }),
  ]);
  if (replaced) await shares.refund(session, key, format.encode(replaced));
}
