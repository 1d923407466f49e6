import { quote } from '../../common/text.js';
import { assertNotOlder, digestOf, type Pointer, type ReadList, type TrustedList } from './model.js';
import { problemOf, type Problem } from './report.js';
import type { ListSource } from './fetcher.js';

/** What is known of one country's list. */
export interface NationalRecord {
  /** The last good copy. */
  list?: TrustedList | undefined;
  /** A file whose signer was not announced, so that it is not parsed again at every refresh. */
  stranger?: { digest: string; signer: string } | undefined;
  /** Why the last try gave no good copy. */
  problem?: Problem | undefined;
}

const notAnnounced = (signer: string): Error =>
  new Error(`its signer (SHA-256 ${signer}) is not one that the list of lists names for this country`);

/** A copy is good only as long as the list of lists names its signer. */
export function underPointer(record: NationalRecord, { territory, signers }: Pointer): NationalRecord {
  const { list } = record;
  if (!list || (list.territory === territory && signers.includes(list.signer))) return record;
  return { problem: problemOf(notAnnounced(list.signer)) };
}

/** Tries for a newer copy. It never rejects: after a failure the record keeps its copy and says what went wrong. */
export async function refreshNational(
  held: NationalRecord,
  pointer: Pointer,
  { source, read }: { source: ListSource; read: ReadList },
): Promise<NationalRecord> {
  let { stranger } = held;
  try {
    const bytes = await source.national(pointer);
    const digest = await digestOf(bytes);
    if (digest === held.list?.digest) return { list: held.list };
    if (digest === stranger?.digest && !pointer.signers.includes(stranger.signer)) throw notAnnounced(stranger.signer);

    const list = await read(bytes);
    if (!pointer.signers.includes(list.signer)) {
      stranger = { digest, signer: list.signer };
      throw notAnnounced(list.signer);
    }
    if (list.territory !== pointer.territory) throw new Error(`it is the list of ${quote(list.territory)}`);
    assertNotOlder(list, held.list);
    return { list };
  } catch (error) {
    return { list: held.list, stranger, problem: problemOf(error) };
  }
}
