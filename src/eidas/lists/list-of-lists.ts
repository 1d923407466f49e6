import { getErrorMessage, quote } from '../../common/text.js';
import { assertNotOlder, EU_TERRITORY, sha256Hex, type TrustedListParser, type TrustedList } from './model.js';
import type { TrustedListFetcher } from './fetcher.js';

/** The certificates in which trust in the lists begins. They are compared exactly; no chain is built. */
export interface LotlSignerPins {
  signers: { fingerprint: string; notBefore: number }[];
  /** The Official Journal notice that published them, where that is known. */
  notice?: string;
}

/** Who may sign the list of lists by now. */
export interface LotlSignerState {
  signers: string[];
  /** The addresses of the pivots that have been dealt with. */
  pivots: string[];
  /** The last pivot that was applied. */
  last?: { sequence: number; digest: string };
}

export interface ListOfLists {
  list: TrustedList;
  signerState: LotlSignerState;
}

interface LotlLoadDeps {
  pins: LotlSignerPins;
  fetcher: TrustedListFetcher;
  parseList: TrustedListParser;
}

const MAX_PIVOTS = 32;

/** The pivots since the notice, oldest first. `SchemeInformationURI` names both kinds, newest first. */
function listPivotsSinceJournalNotice({ notices }: TrustedList, { notice }: LotlSignerPins): string[] {
  const end = notices.findIndex((uri) => uri === notice);
  const pivots = (end === -1 ? notices : notices.slice(0, end)).filter((uri) => /\.xml$/i.test(uri));
  return pivots.slice(0, MAX_PIVOTS).reverse();
}

/** A pivot from before the pins were published would bring retired signers back. A younger pin gives it away. */
function isPivotOlderThanPins(pivot: TrustedList, announced: string[], pins: LotlSignerPins): boolean {
  const known = [pivot.signer, ...announced];
  return pins.signers.some(({ fingerprint, notBefore }) => notBefore > pivot.issuedAt && !known.includes(fingerprint));
}

/** A pivot is an archived list of lists that names its successors' signers. Its own expiry does not count. */
function applyPivot(before: LotlSignerState, url: string, pivot: TrustedList, pins: LotlSignerPins): LotlSignerState {
  const pivots = [...before.pivots, url];
  const announced = pivot.pointers
    .filter(({ territory }) => territory === EU_TERRITORY)
    .flatMap(({ signers }) => signers);
  if (pivot.territory !== EU_TERRITORY || announced.length === 0) throw new Error('it announces no signers');
  if (pivot.sequence <= (before.last?.sequence ?? 0) || isPivotOlderThanPins(pivot, announced, pins))
    return { ...before, pivots };
  if (!before.signers.includes(pivot.signer)) throw new Error('its signer is not trusted');
  return { signers: announced, pivots, last: { sequence: pivot.sequence, digest: pivot.digest } };
}

async function followPivots(
  list: TrustedList,
  from: LotlSignerState,
  { pins, fetcher, parseList }: LotlLoadDeps,
): Promise<{ succession: LotlSignerState; fault?: string }> {
  const urls = listPivotsSinceJournalNotice(list, pins).filter((url) => !from.pivots.includes(url));
  // Fetched together, so that a server that hangs costs one time-out.
  const files = await Promise.allSettled(urls.map((url) => fetcher.fetchPivot(url)));
  let succession = from;
  let fault: string | undefined;
  for (const [index, url] of urls.entries()) {
    const file = files[index];
    try {
      if (file?.status !== 'fulfilled') throw file?.reason;
      succession = applyPivot(succession, url, await parseList(file.value), pins);
      fault = undefined;
    } catch (error) {
      // Pins from a later notice need none of the earlier pivots, so this matters only if the signer stays unknown.
      fault ??= `the pivot ${quote(url)} did not help: ${getErrorMessage(error)}`;
    }
  }
  return { succession, fault };
}

/** The list of lists that the source has now, if a pinned signer or a successor signed it. */
export async function loadListOfLists(held: ListOfLists | undefined, context: LotlLoadDeps): Promise<ListOfLists> {
  const bytes = await context.fetcher.fetchListOfLists();
  const list = sha256Hex(bytes) === held?.list.digest ? held.list : await context.parseList(bytes);
  if (list.territory !== EU_TERRITORY)
    throw new Error(`it is the list of ${quote(list.territory)}, not the list of lists`);

  const pinned = { signers: context.pins.signers.map(({ fingerprint }) => fingerprint), pivots: [] };
  const before = held?.signerState ?? pinned;
  const { succession: signerState, fault } = await followPivots(list, before, context);
  // For a while the newest pivot is itself the current list, signed by one of those whom it may retire.
  const isLastPivot = list.digest === signerState.last?.digest;
  if (!isLastPivot && !signerState.signers.includes(list.signer)) {
    const why = `its signer (SHA-256 ${list.signer}) is neither pinned nor announced by the last pivot`;
    throw new Error(fault ? `${why}; ${fault}` : why);
  }
  assertNotOlder(list, held?.list);
  return { list, signerState };
}
