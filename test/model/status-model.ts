// What a gateway may believe of one company's status list. It imports nothing from src/.
import { SECONDS } from './cast.js';

/** A cached list is replaced, and then a session is revalidated. */
const DELAY = SECONDS.statusCache + SECONDS.recheck;

export class StatusListModel {
  /** Every list that the company has signed, oldest first. Each maps a mandate to `revoked` or `suspended`. */
  versions = [{}];
  /** What the server has answered from when on: a version, or none while it is down. */
  #served = [{ from: -Infinity, version: 0, faulty: false }];
  /** The versions that some replica has shown that it has, and when. */
  #known = [];
  /** The versions that a replica with a fast clock has stored, and the time by that clock. */
  #postdated = [];

  get latest() {
    return this.versions.length - 1;
  }

  get serving() {
    return this.#served.at(-1);
  }

  publish(now, mandate, status) {
    this.versions.push({ ...this.versions.at(-1), [mandate]: status });
    if (!this.serving.faulty) this.serveLatest(now);
  }

  serveLatest(now) {
    this.#served.push({ from: now, version: this.latest, faulty: false });
  }

  /** An old version, or with undefined an error. */
  serveInstead(now, version) {
    this.#served.push({ from: now, version, faulty: true });
  }

  /** The versions that a replica may go by, and whether it may have none. `slow` allows the grace to a working server. */
  candidates(now, { slow = false } = {}) {
    const since = (start) => this.#served.filter((_, index) => (this.#served[index + 1]?.from ?? Infinity) > start);
    const faulty = since(now - DELAY).some((period) => period.faulty);
    const periods = since(now - DELAY - (faulty || slow ? SECONDS.grace : 0));
    // Rule 7 caps a future time only when it is first read, so in an outage the grace may run from that time.
    const postdated = faulty ? this.#postdated.filter(({ at }) => now <= at + SECONDS.recheck + SECONDS.grace) : [];
    const served = [
      ...periods.flatMap(({ version }) => version ?? []),
      ...postdated.flatMap(({ versions }) => versions),
    ];
    // Rule 7: while an old list is served, a newer one may still count, and an older one than was seen may not.
    const stale = periods.some((period) => period.faulty && period.version !== undefined);
    const floor = Math.max(0, ...this.#known.filter(({ at }) => at + DELAY <= now).map(({ version }) => version));
    const versions = [...this.versions.keys()].filter(
      (version) => version >= floor && (served.includes(version) || (stale && version > Math.min(...served))),
    );
    return { versions, mayLack: faulty };
  }

  /** A replica has acted on one of these versions. */
  noteKnown(now, versions) {
    if (versions.length > 0) this.#known.push({ at: now, version: Math.min(...versions) });
  }

  noteFastClock(now, aheadSeconds) {
    this.#postdated.push({ at: now + aheadSeconds, versions: this.candidates(now).versions });
  }

  forgetKnown() {
    this.#known = [];
  }
}
