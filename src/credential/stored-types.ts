// No token says what type its credential has, so a session keeps that for a site that has to know.
import { z } from 'zod';
import type { Typed } from '../mandate/requirements.js';
import { shortDigest } from './dependencies/model.js';
import type { Checks } from './dependencies/verifier.js';
import { verifiedMandate } from './validated-credential.js';

const typed = z.object({
  kind: z.enum(['employee', 'machine']),
  types: z.array(z.string()),
  onlyAs: z.array(z.string()).optional(),
});

export const typing = typed.extend({
  parents: z.array(typed),
  /** Names the settings that it was read under, since they decide `kind`, `onlyAs` and who delegated. */
  settings: z.string(),
});

export type Typing = z.infer<typeof typing>;

export interface TypeReader {
  /** What a session keeps of a mandate that this replica verified. */
  typingOf(mandate: Typed): Typing;
  /**
   * A session's types under this replica's settings. Where it has kept none under these, its credential is read again.
   * No status is asked for, since that is the re-check's to judge, with the grace. Rejects with a `Refusal`.
   */
  typesOf(session: { credential: string; typing?: Typing }): Promise<Typed>;
}

const plain = ({ kind, types, onlyAs }: Typed): z.infer<typeof typed> => ({
  kind,
  types: [...types],
  onlyAs: onlyAs && [...onlyAs],
});

export function typeReader(checks: Checks, clientTypes: readonly string[] = []): TypeReader {
  const settings = shortDigest([checks.settings, clientTypes.toSorted()]);
  const typingOf = (mandate: Typed): Typing => ({
    ...plain(mandate),
    parents: mandate.parents?.map(plain) ?? [],
    settings,
  });
  return {
    typingOf,
    async typesOf({ credential, typing: kept }) {
      if (kept?.settings === settings) return kept;
      return typingOf(verifiedMandate(await checks.judge(credential, { askCas: false })));
    },
  };
}
