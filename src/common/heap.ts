import { getHeapStatistics } from 'node:v8';

const FULL_SIZE_HEAP_BYTES = 4 * 1024 ** 3;

/**
 * Reduces a cache's limit in proportion if the heap limit is under 4 GB. Node.js derives its heap limit from the
 * container's memory limit, so a full cache then fits in a small container.
 */
export const scaleToHeap = (limit: number): number =>
  Math.ceil(limit * Math.min(1, getHeapStatistics().heap_size_limit / FULL_SIZE_HEAP_BYTES));
