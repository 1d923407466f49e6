import type { Clock } from './clock.js';

/** A group of scheduled tasks with a limit on how many of them run concurrently, such as the polls of one host. */
export interface ConcurrencyGroup {
  name: string;
  limit: number;
}

interface ScheduledTask {
  key: string;
  dueAt: number;
  run: () => unknown;
  group: ConcurrencyGroup | undefined;
}

interface ConcurrencyGroupState {
  /** The number of the group's tasks that are running or about to start. */
  activeCount: number;
  waiting: TaskHeap;
}

// The scheduler reads the injected clock at this interval, because that clock can jump. A tick with nothing due is O(1).
const SCHEDULER_TICK_MS = 100;
// After starting this many grouped tasks, the scheduler yields to the event loop so that HTTP requests are served.
const MAX_TASK_STARTS_PER_LOOP_TURN = 32;

/** A binary min-heap of scheduled tasks, ordered by due time. */
class TaskHeap {
  readonly #tasks: ScheduledTask[] = [];

  peek(): ScheduledTask | undefined {
    return this.#tasks[0];
  }

  push(task: ScheduledTask): void {
    const tasks = this.#tasks;
    let index = tasks.length;
    while (index > 0) {
      const parentIndex = (index - 1) >> 1;
      const parent = tasks[parentIndex];
      if (!parent || parent.dueAt <= task.dueAt) break;
      tasks[index] = parent;
      index = parentIndex;
    }
    tasks[index] = task;
  }

  pop(): ScheduledTask | undefined {
    const tasks = this.#tasks;
    const first = tasks[0];
    const last = tasks.pop();
    if (!last || tasks.length === 0) return first;
    let index = 0;
    for (;;) {
      let childIndex = 2 * index + 1;
      if ((tasks[childIndex + 1]?.dueAt ?? Infinity) < (tasks[childIndex]?.dueAt ?? Infinity)) childIndex += 1;
      const child = tasks[childIndex];
      if (!child || child.dueAt >= last.dueAt) break;
      tasks[index] = child;
      index = childIndex;
    }
    tasks[index] = last;
    return first;
  }
}

/**
 * Runs background tasks in the order of their due times, from one timer that keeps no process alive. Under overload the
 * most overdue task starts first, so no task starves. A task without a concurrency group never waits for other tasks.
 */
export class Scheduler {
  readonly #now: Clock;
  readonly #onError: (error: unknown) => void;
  readonly #timer = setInterval(() => this.runDueTasks(), SCHEDULER_TICK_MS).unref();
  /** The next run of each task key. A heap entry that is not in this map has been superseded, and is skipped. */
  readonly #pendingByKey = new Map<string, ScheduledTask>();
  readonly #runningKeys = new Set<string>();
  readonly #tasksNotYetDue = new TaskHeap();
  /** Due tasks that have a slot in their concurrency group and wait only for CPU time. */
  readonly #readyTasks = new TaskHeap();
  readonly #groups = new Map<string, ConcurrencyGroupState>();
  #isReadyTaskStartScheduled = false;
  #isStopped = false;
  #lastClockReading = -Infinity;
  /** The sum of the clock's backward steps. Adding the sum keeps a clock correction from postponing scheduled tasks. */
  #backwardClockStepsMs = 0;

  constructor(now: Clock, onError: (error: unknown) => void) {
    this.#now = now;
    this.#onError = onError;
  }

  /**
   * Schedules one run of a task. Each key has at most one pending run, the earliest requested, and two runs with the
   * same key never overlap.
   */
  schedule(key: string, delayMs: number, run: () => unknown, group?: ConcurrencyGroup): void {
    const dueAt = this.#readMonotonicTime() + Math.max(0, delayMs);
    if (this.#isStopped || (this.#pendingByKey.get(key)?.dueAt ?? Infinity) <= dueAt) return;
    const task = { key, dueAt, run, group };
    this.#pendingByKey.set(key, task);
    if (!this.#runningKeys.has(key)) this.#tasksNotYetDue.push(task);
  }

  /** Runs a task now, and again `pauseMs` after the end of each run, whether that run succeeded or failed. */
  repeat(key: string, pauseMs: number, work: () => unknown): void {
    const run = async (): Promise<void> => {
      try {
        await work();
      } finally {
        this.schedule(key, pauseMs, run);
      }
    };
    void this.#execute({ key, dueAt: 0, run, group: undefined });
  }

  /** Returns how overdue the oldest task is that is waiting for CPU time or a slot, and that task's concurrency group. */
  measureLag(): { lagMs: number; group?: string | undefined } {
    let oldest = this.#readyTasks.peek();
    for (const { waiting } of this.#groups.values()) {
      const task = waiting.peek();
      if (task && (!oldest || task.dueAt < oldest.dueAt)) oldest = task;
    }
    return oldest ? { lagMs: this.#readMonotonicTime() - oldest.dueAt, group: oldest.group?.name } : { lagMs: 0 };
  }

  /** Starts the tasks that are due. The scheduler's own timer calls this method at every tick. */
  runDueTasks(): void {
    const now = this.#readMonotonicTime();
    for (let task; !this.#isStopped && (task = this.#tasksNotYetDue.peek()) && task.dueAt <= now;) {
      this.#tasksNotYetDue.pop();
      if (this.#pendingByKey.get(task.key) !== task) continue;
      if (task.group) this.#acquireGroupSlotOrQueue(task, task.group);
      else void this.#execute(task);
    }
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#timer);
  }

  #readMonotonicTime(): number {
    const reading = this.#now();
    this.#backwardClockStepsMs += Math.max(0, this.#lastClockReading - reading);
    this.#lastClockReading = reading;
    return reading + this.#backwardClockStepsMs;
  }

  #acquireGroupSlotOrQueue(task: ScheduledTask, { name, limit }: ConcurrencyGroup): void {
    let state = this.#groups.get(name);
    if (!state) this.#groups.set(name, (state = { activeCount: 0, waiting: new TaskHeap() }));
    if (state.activeCount >= limit) return state.waiting.push(task);
    state.activeCount += 1;
    this.#markReady(task);
  }

  #releaseSlot({ name }: ConcurrencyGroup): void {
    const state = this.#groups.get(name);
    const next = state?.waiting.pop();
    if (next) this.#markReady(next);
    else if (state && --state.activeCount === 0) this.#groups.delete(name);
  }

  #markReady(task: ScheduledTask): void {
    this.#readyTasks.push(task);
    this.#startReadyTasksSoon();
  }

  #startReadyTasksSoon(): void {
    if (this.#isReadyTaskStartScheduled) return;
    this.#isReadyTaskStartScheduled = true;
    setImmediate(() => {
      this.#isReadyTaskStartScheduled = false;
      for (let count = 0; count < MAX_TASK_STARTS_PER_LOOP_TURN; count++) {
        const task = this.#readyTasks.pop();
        if (!task || this.#isStopped) return;
        void this.#execute(task);
      }
      this.#startReadyTasksSoon();
    });
  }

  async #execute({ key, run, group }: ScheduledTask): Promise<void> {
    this.#pendingByKey.delete(key);
    this.#runningKeys.add(key);
    try {
      await run();
    } catch (error) {
      if (!this.#isStopped) this.#onError(error);
    }
    this.#runningKeys.delete(key);
    const nextRun = this.#pendingByKey.get(key);
    if (nextRun) this.#tasksNotYetDue.push(nextRun);
    if (group) this.#releaseSlot(group);
  }
}
