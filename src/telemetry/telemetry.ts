type LogMethod = (fields: object, message: string) => void;

/**
 * The logger interface that the gateway writes to, which a pino logger satisfies. Logged fields never contain a token, a
 * secret or personal data.
 *
 * @example
 * ```ts
 * const write = (fields: object, message: string): void => console.log(message, fields);
 * const log: Log = { debug: () => undefined, info: write, warn: write, error: write };
 * const verifier = createVerifier({ trust: { anchors: ['root.pem'] }, log });
 * ```
 */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
}

export interface TrustedListMetricsSample {
  territory: string;
  state: string;
  /** When the trusted list was issued. Like `nextUpdate`, in milliseconds since the epoch. */
  issuedAt?: number;
  nextUpdate?: number;
  /** The number of trust services whose certificate could not be parsed. */
  unreadable?: number;
}

/** The gateway's metrics. Every label value comes from a fixed set, never from a request. */
export interface Metrics {
  login(loginMethod: string, outcome: 'accepted' | 'refused' | 'declined' | 'cancelled', reason?: string): void;
  gateDecision(decision: 'allowed' | 'unauthenticated' | 'forbidden' | 'unavailable'): void;
  cacheLookup(cache: string, hit: boolean): void;
  request(route: string, status: number, seconds: number): void;
  countFetch(purpose: string, outcome: 'ok' | 'failed'): void;
  /** Sets how many files or URLs of one operator-configured list are currently damaged or unreachable. */
  setFailingListDocuments(list: string, documents: number): void;
  trustedLists(lists: TrustedListMetricsSample[]): void;
  /** Reports how overdue the oldest waiting revalidation task is, and how often each status source should be polled. */
  setRevalidationLag(lagSeconds: number, pollIntervalSeconds: number): void;
}

export interface Telemetry {
  log: Log;
  metrics: Metrics;
}

const noop = (): void => undefined;

export const NOOP_TELEMETRY: Telemetry = {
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
