/** Returns the current time in milliseconds since the epoch, like `Date.now`. */
export type Clock = () => number;

/** The clock skew tolerated when checking times that another party wrote. */
export const CLOCK_SKEW_LEEWAY_SECONDS = 60;

/** The expected maximum clock skew between two replicas. */
const MAX_REPLICA_CLOCK_SKEW_MS = 1000;

/**
 * True if an event's timestamp is further in the future than normal clock skew explains, so the replica that wrote it
 * has a fast clock.
 */
export const isInFutureBeyondReplicaSkew = (time: number, now: number): boolean =>
  time > now + MAX_REPLICA_CLOCK_SKEW_MS;

export const DAY_MS = 86_400_000;

export const epochSeconds = (milliseconds: number): number => Math.floor(milliseconds / 1000);

/** Returns the seconds from `now` until `time`, rounded up and at least 1, for use as a TTL. */
export const ttlSecondsUntil = (time: number, now: number): number => Math.max(1, Math.ceil((time - now) / 1000));

/** Formats a time as an RFC 3339 string in UTC. */
export const isoTime = (milliseconds: number): string => new Date(milliseconds).toISOString();
