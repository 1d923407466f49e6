import type { z } from 'zod';

/** The codec that serialises one kind of record for the store. */
export interface RecordCodec<T> {
  encode(record: T): string;
  /**
   * Returns undefined for a record that is missing, damaged or of an unknown format version, so that such a record
   * never grants access.
   */
  decode(stored: string | undefined): T | undefined;
}

/**
 * Creates a versioned JSON codec. An older release ignores unknown fields, so `getVersion` must return a higher version
 * for any record that an older release would misinterpret. A record is decoded only if its stored version equals the
 * version that it would be written with.
 */
export function createVersionedRecordCodec<T extends object>(
  schema: z.ZodType<T>,
  getVersion: (record: T) => number = () => 1,
): RecordCodec<T> {
  return {
    encode: (record) => JSON.stringify({ v: getVersion(record), ...record }),
    decode(stored) {
      if (stored === undefined) return undefined;
      try {
        const value = JSON.parse(stored) as { v?: unknown };
        const record = schema.safeParse(value).data;
        return record && value.v === getVersion(record) ? record : undefined;
      } catch {
        return undefined;
      }
    },
  };
}
