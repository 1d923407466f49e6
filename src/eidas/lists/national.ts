import { quote } from '../../common/text.js';
import {
  assertNotOlder,
  sha256HexInChunks,
  type TrustedListPointer,
  type TrustedListParser,
  type TrustedList,
} from './model.js';
import { toListRefreshError, type ListRefreshError } from './report.js';
import type { TrustedListFetcher } from './fetcher.js';

/** What is known of one country's list. */
export interface NationalListState {
  /** The last good copy. */
  list?: TrustedList | undefined;
  /** A file whose signer was not announced, so that it is not parsed again at every refresh. */
  unannouncedFile?: { digest: string; signer: string } | undefined;
  /** Why the last try gave no good copy. */
  problem?: ListRefreshError | undefined;
}

const unannouncedSignerError = (signer: string): Error =>
  new Error(`its signer (SHA-256 ${signer}) is not one that the list of lists names for this country`);

/** A copy is good only as long as the list of lists names its signer. */
export function dropIfSignerUnannounced(
  record: NationalListState,
  { territory, signers }: TrustedListPointer,
): NationalListState {
  const { list } = record;
  if (!list || (list.territory === territory && signers.includes(list.signer))) return record;
  return { problem: toListRefreshError(unannouncedSignerError(list.signer)) };
}

/** Tries for a newer copy. It never rejects: after a failure the record keeps its copy and says what went wrong. */
export async function refreshNationalList(
  held: NationalListState,
  pointer: TrustedListPointer,
  { source, read }: { source: TrustedListFetcher; read: TrustedListParser },
): Promise<NationalListState> {
  let { unannouncedFile } = held;
  try {
    const bytes = await source.fetchNationalList(pointer);
    const digest = await sha256HexInChunks(bytes);
    if (digest === held.list?.digest) return { list: held.list };
    if (digest === unannouncedFile?.digest && !pointer.signers.includes(unannouncedFile.signer))
      throw unannouncedSignerError(unannouncedFile.signer);

    const list = await read(bytes);
    if (!pointer.signers.includes(list.signer)) {
      unannouncedFile = { digest, signer: list.signer };
      throw unannouncedSignerError(list.signer);
    }
    if (list.territory !== pointer.territory) throw new Error(`it is the list of ${quote(list.territory)}`);
    assertNotOlder(list, held.list);
    return { list };
  } catch (error) {
    return { list: held.list, unannouncedFile, problem: toListRefreshError(error) };
  }
}
