import { quoteUntrustedValue } from '../../common/text.js';
import {
  assertNoTrustedListRollback,
  sha256HexInChunks,
  type TrustedListPointer,
  type TrustedListParser,
  type TrustedList,
} from './model.js';
import { toListRefreshError, type ListRefreshError } from './report.js';
import type { TrustedListFetcher } from './fetcher.js';

/** The state of one country's trusted list. */
export interface NationalListState {
  /** The last copy of the trusted list that passed verification. */
  list?: TrustedList | undefined;
  /**
   * The last fetched file whose signer the list of trusted lists does not name. It is remembered to avoid parsing the
   * same file at every refresh.
   */
  unannouncedFile?: { digest: string; signer: string } | undefined;
  /** The error from the last refresh, if that refresh failed. */
  problem?: ListRefreshError | undefined;
}

const signerNotInLotlError = (signer: string): Error =>
  new Error(`its signer (SHA-256 ${signer}) is not one that the list of lists names for this country`);

/** Discards a national trusted list if the EU list of trusted lists no longer names its signer. */
export function dropListIfSignerNotInLotl(
  state: NationalListState,
  { territory, signers }: TrustedListPointer,
): NationalListState {
  const { list } = state;
  if (!list || (list.territory === territory && signers.includes(list.signer))) return state;
  return { problem: toListRefreshError(signerNotInLotlError(list.signer)) };
}

/**
 * Fetches and verifies the latest national trusted list. Never rejects: on failure, the returned state has the previous
 * copy and the error.
 */
export async function refreshNationalList(
  previous: NationalListState,
  pointer: TrustedListPointer,
  { fetcher, parseList }: { fetcher: TrustedListFetcher; parseList: TrustedListParser },
): Promise<NationalListState> {
  let { unannouncedFile } = previous;
  try {
    const bytes = await fetcher.fetchNationalList(pointer);
    const digest = await sha256HexInChunks(bytes);
    if (digest === previous.list?.digest) return { list: previous.list };
    if (digest === unannouncedFile?.digest && !pointer.signers.includes(unannouncedFile.signer)) {
      throw signerNotInLotlError(unannouncedFile.signer);
    }

    const list = await parseList(bytes);
    if (!pointer.signers.includes(list.signer)) {
      unannouncedFile = { digest, signer: list.signer };
      throw signerNotInLotlError(list.signer);
    }
    if (list.territory !== pointer.territory) {
      throw new Error(`it is the list of ${quoteUntrustedValue(list.territory)}`);
    }
    assertNoTrustedListRollback(list, previous.list);
    return { list };
  } catch (error) {
    return { list: previous.list, unannouncedFile, problem: toListRefreshError(error) };
  }
}
