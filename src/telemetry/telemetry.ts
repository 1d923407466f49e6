type LogMethod = (fields: object, message: string) => void;

/** The part of pino that the gateway uses. Fields hold no token, secret or personal detail. */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

export interface TrustedListSample {
  territory: string;
  state: string;
  /** Milliseconds since the epoch. */
  issuedAt?: number;
  nextUpdate?: number;
  /** Services whose certificate could not be read. */
  unreadable?: number;
}

/** What the gateway counts. Every label comes from a fixed set, never from a request. */
export interface Metrics {
  login(way: string, outcome: 'accepted' | 'refused' | 'declined' | 'cancelled', reason?: string): void;
  gateDecision(decision: 'allowed' | 'unauthenticated' | 'forbidden' | 'unavailable'): void;
  cacheLookup(cache: string, hit: boolean): void;
  request(route: string, status: number, seconds: number): void;
  countFetch(purpose: string, outcome: 'ok' | 'failed'): void;
  /** How many documents of one of the operator's lists are damaged or out of reach. */
  setFailingListDocuments(list: string, documents: number): void;
  trustedLists(lists: TrustedListSample[]): void;
  /** Reports how overdue the oldest waiting revalidation task is, and how often each status source should be polled. */
  setRevalidationLag(lagSeconds: number, pollIntervalSeconds: number): void;
}

export interface Telemetry {
  log: Log;
  metrics: Metrics;
}

const noop = (): void => undefined;

export const SILENT: Telemetry = {
  log: { debug: noop, info: noop, warn: noop, error: noop },
  metrics: {
    login: noop,
    gateDecision: noop,
    cacheLookup: noop,
    request: noop,
    countFetch: noop,
    setFailingListDocuments: noop,
    trustedLists: noop,
    setRevalidationLag: noop,
  },
};
