import { getErrorMessage, quoteUntrustedValue } from '../../common/text.js';
import {
  assertNoTrustedListRollback,
  EU_TERRITORY,
  sha256Hex,
  type TrustedListParser,
  type TrustedList,
} from './model.js';
import type { TrustedListFetcher } from './fetcher.js';

/**
 * The pinned certificates that may sign the EU list of trusted lists (LOTL). They are matched by fingerprint, without
 * path building.
 */
export interface LotlSignerPins {
  signers: { fingerprint: string; notBefore: number }[];
  /** The URL of the Official Journal notice that published the pinned certificates, if known. */
  notice?: string;
}

/**
 * The certificates that may currently sign the list of trusted lists, after applying the pivots (archived lists that
 * announce new signers).
 */
export interface LotlSignerState {
  signers: string[];
  /** The URLs of the pivot lists that have already been processed. */
  pivots: string[];
  /** The most recent pivot list that was applied to the set of signers. */
  last?: { sequence: number; digest: string };
}

export interface VerifiedListOfLists {
  list: TrustedList;
  signerState: LotlSignerState;
}

interface LotlLoadDeps {
  pins: LotlSignerPins;
  fetcher: TrustedListFetcher;
  parseList: TrustedListParser;
}

const MAX_LOTL_PIVOTS = 32;

/**
 * Returns the URLs of the pivot lists published after the pinned Official Journal notice, oldest first.
 * `SchemeInformationURI` lists both pivots and notices, newest first.
 */
function listPivotUrlsSincePinnedNotice({ notices }: TrustedList, { notice }: LotlSignerPins): string[] {
  const end = notices.findIndex((uri) => uri === notice);
  const pivots = (end === -1 ? notices : notices.slice(0, end)).filter((uri) => /\.xml$/i.test(uri));
  return pivots.slice(0, MAX_LOTL_PIVOTS).reverse();
}

/**
 * True if a pivot list predates the pinned signers, so that applying it would restore retired signers. Such a pivot is
 * recognised by a pinned certificate that is newer than the pivot and not mentioned in it.
 */
function isPivotOlderThanPins(pivot: TrustedList, announced: string[], pins: LotlSignerPins): boolean {
  const mentionedSigners = [pivot.signer, ...announced];
  return pins.signers.some(
    ({ fingerprint, notBefore }) => notBefore > pivot.issuedAt && !mentionedSigners.includes(fingerprint),
  );
}

/**
 * Applies a pivot: an archived list of trusted lists that announces the signers of later editions. The pivot's own
 * expiry is ignored.
 */
function applyPivotToLotlSigners(
  previousState: LotlSignerState,
  url: string,
  pivot: TrustedList,
  pins: LotlSignerPins,
): LotlSignerState {
  const pivots = [...previousState.pivots, url];
  const announced = pivot.pointers
    .filter(({ territory }) => territory === EU_TERRITORY)
    .flatMap(({ signers }) => signers);
  if (pivot.territory !== EU_TERRITORY || announced.length === 0) throw new Error('it announces no signers');
  if (pivot.sequence <= (previousState.last?.sequence ?? 0) || isPivotOlderThanPins(pivot, announced, pins)) {
    return { ...previousState, pivots };
  }
  if (!previousState.signers.includes(pivot.signer)) throw new Error('its signer is not trusted');
  return { signers: announced, pivots, last: { sequence: pivot.sequence, digest: pivot.digest } };
}

async function fetchAndApplyLotlPivots(
  list: TrustedList,
  initialState: LotlSignerState,
  { pins, fetcher, parseList }: LotlLoadDeps,
): Promise<{ signerState: LotlSignerState; issue?: string }> {
  const urls = listPivotUrlsSincePinnedNotice(list, pins).filter((url) => !initialState.pivots.includes(url));
  // The pivot lists are fetched in parallel, so that an unresponsive server costs only one timeout.
  const files = await Promise.allSettled(urls.map((url) => fetcher.fetchPivot(url)));
  let signerState = initialState;
  let issue: string | undefined;
  for (const [index, url] of urls.entries()) {
    const file = files[index];
    try {
      if (file?.status !== 'fulfilled') throw file?.reason;
      signerState = applyPivotToLotlSigners(signerState, url, await parseList(file.value), pins);
      issue = undefined;
    } catch (error) {
      // Signers pinned from a later notice do not need earlier pivots, so a failed pivot is reported only if the list's
      // signer remains untrusted.
      issue ??= `the pivot ${quoteUntrustedValue(url)} did not help: ${getErrorMessage(error)}`;
    }
  }
  return { signerState, issue };
}

/**
 * Fetches the current list of trusted lists, and accepts it if its signer is pinned or was announced by a pivot list.
 */
export async function fetchAndVerifyListOfLists(
  previous: VerifiedListOfLists | undefined,
  deps: LotlLoadDeps,
): Promise<VerifiedListOfLists> {
  const bytes = await deps.fetcher.fetchListOfLists();
  const list = sha256Hex(bytes) === previous?.list.digest ? previous.list : await deps.parseList(bytes);
  if (list.territory !== EU_TERRITORY) {
    throw new Error(`it is the list of ${quoteUntrustedValue(list.territory)}, not the list of lists`);
  }

  const pinned = { signers: deps.pins.signers.map(({ fingerprint }) => fingerprint), pivots: [] };
  const previousState = previous?.signerState ?? pinned;
  const { signerState, issue } = await fetchAndApplyLotlPivots(list, previousState, deps);
  // For a time, the newest pivot is also the current list of trusted lists. Its signer may be a certificate that the
  // pivot itself retires.
  const isLastPivot = list.digest === signerState.last?.digest;
  if (!isLastPivot && !signerState.signers.includes(list.signer)) {
    const message = `its signer (SHA-256 ${list.signer}) is neither pinned nor announced by the last pivot`;
    throw new Error(issue ? `${message}; ${issue}` : message);
  }
  assertNoTrustedListRollback(list, previous?.list);
  return { list, signerState };
}
