/** Works through the items with `width` of them under way at a time. The first failure ends it. */
export async function forEachLimit<T>(
  items: Iterable<T>,
  width: number,
  work: (item: T) => Promise<void>,
): Promise<void> {
  const shared = (function* () {
    yield* items;
  })();
  await Promise.all(
    Array.from({ length: width }, async () => {
      for (const item of shared) await work(item);
    }),
  );
}
