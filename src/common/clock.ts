/** Milliseconds since the epoch, as `Date.now` gives them. */
export type Clock = () => number;

/** How far another party's clock may differ from ours. */
export const LEEWAY_SECONDS = 60;

/** How far the clocks of two replicas differ in normal operation. */
const REPLICA_SKEW_MS = 1000;

/** Whether a past event's time can only have come from a replica whose clock runs ahead. */
export const isAhead = (time: number, now: number): boolean => time > now + REPLICA_SKEW_MS;

export const DAY_MS = 86_400_000;

export const epochSeconds = (milliseconds: number): number => Math.floor(milliseconds / 1000);

/** A time to live, which is never less than a second. */
export const secondsUntil = (time: number, now: number): number => Math.max(1, Math.ceil((time - now) / 1000));

/** RFC 3339, in UTC. */
export const isoTime = (milliseconds: number): string => new Date(milliseconds).toISOString();
