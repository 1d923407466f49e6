/** Calls `work` for each item, with at most `concurrency` calls in progress at once. Stops at the first failure. */
export async function forEachLimit<T>(
  items: Iterable<T>,
  concurrency: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const sharedIterator = (function* () {
    yield* items;
  })();
  await Promise.all(
    Array.from({ length: concurrency }, async () => {
      for (const item of sharedIterator) await work(item);
    }),
  );
}
