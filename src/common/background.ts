/** Runs `work` now, and again each time that it has rested for `pauseMs`. It keeps no process alive. */
export function runPeriodically(
  pauseMs: number,
  work: () => unknown,
  onError: (error: unknown) => void,
): { stop(): void } {
  let timer: NodeJS.Timeout | undefined;
  let stopped = false;
  async function run(): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!stopped) onError(error);
    }
    if (!stopped) timer = setTimeout(() => void run(), pauseMs).unref();
  }
  void run();
  return {
    stop() {
      stopped = true;
      clearTimeout(timer);
    },
  };
}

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
