import type { IncomingMessage } from 'node:http';
import { z } from 'zod';

/** What a record takes of the budget for pending logins, and whose part of it. */
export const reservationSchema = z.object({ network: z.string(), bytes: z.number() });
export type Reservation = z.infer<typeof reservationSchema>;

/** The budget for records that anyone can cause without a credential. */
export interface PendingQuota {
  /** Makes room for the record, then calls `write`. Rejects if there is no room; a failed write gives it back. */
  reserve(
    req: IncomingMessage,
    record: { key: string; value: string; expiresAt: number },
    write: (place: Reservation) => Promise<unknown>,
  ): Promise<void>;
  /** For a record that goes before it expires. Call it once at most. */
  release(place: Reservation, expiresAt: number): void;
}
