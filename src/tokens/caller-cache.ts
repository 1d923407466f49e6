// The gate's one cache from an access token or a site's session cookie to the authenticated caller. A cached entry only
// saves repeating the signature check: the session's status is still looked up on every request.
import { LRUCache } from 'lru-cache';
import type {
  AuthenticatedCaller,
  RevalidatedMandateInfo,
  SessionClaims,
  SessionStatusReader,
} from '../session/caller.js';
import type { Metrics } from '../telemetry/telemetry.js';

/** An access token or session cookie whose signature has been verified. */
export interface VerifiedTokenOrCookie {
  /** Identifies who verified the value, so that one site's cookie is never accepted at another site or as a token. */
  readonly realm: symbol;
  readonly value: string;
  readonly claims: SessionClaims;
  /** The user's full name. Only session cookies have a name. */
  readonly name?: string | undefined;
}

export interface CallerCacheEntry extends VerifiedTokenOrCookie {
  /** The mandate state from which `caller` was built. A new state makes the cache build a new caller object. */
  state: RevalidatedMandateInfo | undefined;
  caller: CachedCaller | undefined;
  /** The values that `memoizePerCaller` has computed for this token or cookie, by memoized function. */
  memos: Map<symbol, unknown> | undefined;
}

interface PerCallerMemo<Input, Result> {
  loading: Promise<void>;
  loaded?: { input: Input };
  latest?: { caller: AuthenticatedCaller; result: Result };
}

const MAX_CALLER_CACHE_ENTRIES = 100_000;
const MAX_CALLER_CACHE_BYTES = 48 * 1024 * 1024;
// Hashing a whole token costs more than the rest of a gate check, so the cache key is only the end of the signature.
const CACHE_KEY_TOKEN_SUFFIX_LENGTH = 24;

export class CachedCaller implements AuthenticatedCaller {
  readonly claims: SessionClaims;
  readonly name: string | undefined;
  readonly credentialId: string;
  readonly signer: string;
  readonly participant: boolean | undefined;
  readonly participantsUnavailable: boolean | undefined;
  readonly #entry: CallerCacheEntry;

  constructor(entry: CallerCacheEntry, state: RevalidatedMandateInfo) {
    this.claims = entry.claims;
    this.name = entry.name;
    this.credentialId = state.credentialId;
    this.signer = state.signer;
    this.participant = state.participant;
    this.participantsUnavailable = state.participantsUnavailable;
    this.#entry = entry;
  }

  get memos(): Map<symbol, unknown> {
    return (this.#entry.memos ??= new Map());
  }
}

function getOrCreateCaller(entry: CallerCacheEntry, state: RevalidatedMandateInfo): CachedCaller {
  if (!entry.caller || entry.state !== state) {
    entry.state = state;
    entry.caller = new CachedCaller(entry, state);
  }
  return entry.caller;
}

export class CallerCache {
  readonly #sessionStatus: SessionStatusReader;
  readonly #metrics: Metrics;
  readonly #entries = new LRUCache<string, CallerCacheEntry>({
    max: MAX_CALLER_CACHE_ENTRIES,
    maxSize: MAX_CALLER_CACHE_BYTES,
  });

  constructor(sessionStatus: SessionStatusReader, metrics: Metrics) {
    this.#sessionStatus = sessionStatus;
    this.#metrics = metrics;
  }

  find(realm: symbol, value: string): CallerCacheEntry | undefined {
    const entry = this.#entries.get(value.slice(-CACHE_KEY_TOKEN_SUFFIX_LENGTH));
    return entry?.realm === realm && entry.value === value ? entry : undefined;
  }

  /** Caches a verified token or cookie. `size` is the entry's approximate size in bytes. */
  add({ realm, value, claims, name }: VerifiedTokenOrCookie, size: number): CallerCacheEntry {
    const entry = { realm, value, claims, name, state: undefined, caller: undefined, memos: undefined };
    this.#entries.set(value.slice(-CACHE_KEY_TOKEN_SUFFIX_LENGTH), entry, { size });
    return entry;
  }

  /** Returns the caller if the session's status is cached as valid, and records the lookup as a cache hit or miss. */
  peekCaller(entry: CallerCacheEntry | undefined): CachedCaller | undefined {
    const state = entry && this.#sessionStatus.peek(entry.claims.sid);
    this.#metrics.cacheLookup('session', state !== undefined);
    return entry && state && getOrCreateCaller(entry, state);
  }

  /** Revalidates the session and returns the caller. Rejects with `TokenRejected` or `MandateStatusUnavailable`. */
  async loadCaller(entry: CallerCacheEntry): Promise<CachedCaller> {
    return getOrCreateCaller(entry, await this.#sessionStatus.get(entry.claims.sid));
  }
}

/**
 * Memoizes a function of a caller in the caller's cache entry. `load` runs once per token or cookie, and again only if it
 * failed. `compute` runs again whenever the mandate state changes. After `load`, the memoized function is synchronous.
 */
export function memoizePerCaller<Input, Result>(
  load: (claims: SessionClaims) => Promise<Input>,
  compute: (caller: AuthenticatedCaller, input: Input) => Result,
): (caller: AuthenticatedCaller) => Result | Promise<Result> {
  const key = Symbol();

  function startLoading(memos: Map<symbol, unknown>, claims: SessionClaims): PerCallerMemo<Input, Result> {
    const memo: PerCallerMemo<Input, Result> = {
      loading: load(claims).then((input) => void (memo.loaded = { input })),
    };
    memo.loading.catch(() => memos.delete(key));
    memos.set(key, memo);
    return memo;
  }

  function getResult(memo: PerCallerMemo<Input, Result>, caller: AuthenticatedCaller): Result | Promise<Result> {
    if (!memo.loaded) return memo.loading.then(() => getResult(memo, caller));
    if (memo.latest?.caller !== caller) memo.latest = { caller, result: compute(caller, memo.loaded.input) };
    return memo.latest.result;
  }

  return (caller) => {
    const memos = caller instanceof CachedCaller ? caller.memos : new Map<symbol, unknown>();
    const memo = memos.get(key) as PerCallerMemo<Input, Result> | undefined;
    return getResult(memo ?? startLoading(memos, caller.claims), caller);
  };
}
