// Who should be let in where, by the rules of docs/threat-model.md. It imports nothing from src/.
// Each prediction is a list of the outcomes that are right: `in`, `out` or `unavailable`. It has several only where the
// manual gives the gateway time, as after a revocation, or where a list or the store is out of order.
import { CLIENTS, COMPANIES, HOSTS, MANDATES, namesIn, POWER_EXTENSIONS, RULES, SECONDS } from './cast.js';
import { StatusListModel } from './status-model.js';

const UNDERSTOOD = ['type', 'domain', 'function', 'action', 'description', ...POWER_EXTENSIONS];

/** Rules 2 and 3. A client that names no domain takes any, and the gate takes DOME. */
function grants(mandate, action, domain = undefined) {
  return MANDATES[mandate].powers.some(
    (power) =>
      Object.keys(power).every((member) => UNDERSTOOD.includes(member)) &&
      (power.type ?? 'Domain') === 'Domain' &&
      (domain === undefined || (power.domain ?? ['DOME']).includes(domain)) &&
      power.function === 'ProductOffering' &&
      power.action.includes(action),
  );
}

/** Rule 4. */
function hasType(mandate, type) {
  const { types = [], parent } = MANDATES[mandate];
  return types.includes(type) && (!parent || hasType(parent, type));
}

function meetsTerms(mandate, client) {
  const { needs, needsType, skipped } = CLIENTS[client];
  return !skipped && (!needs || grants(mandate, needs, 'DOME')) && (!needsType || hasType(mandate, needsType));
}

function statusIn(version, mandate) {
  const { parent } = MANDATES[mandate];
  const statuses = [version[mandate], parent && version[parent]];
  return ['revoked', 'suspended'].find((status) => statuses.includes(status)) ?? 'valid';
}

const newBrowser = () => ({
  /** The latest wallet login in the sign-on group: `{ mandate, sessions, open }`. `open` is undefined where unknown. */
  signOn: undefined,
  /** By site, the session of its cookie. */
  cookies: {},
});

export class Model {
  now = 0;
  storeIsFull = false;
  lists = Object.fromEntries(namesIn(COMPANIES).map((company) => [company, new StatusListModel()]));
  browsers = [newBrowser(), newBrowser()];
  /** `{ sid, mandate, client, browser, expiresAt, signOn, isApproval, byWallet, endedBy, lostAt }` */
  sessions = [];
  /** Every access token and cookie that was handed out: `{ value, session, expiresAt, key }`. */
  credentials = [];
  /** What an app got for one code: `{ session, code, issuedAt, idToken, accessToken, family }`. */
  grants = [];

  listOf(mandate) {
    return this.lists[MANDATES[mandate].company];
  }

  // Predictions

  #byStatus(mandate, options = {}) {
    const list = this.listOf(mandate);
    const { versions, mayLack } = list.candidates(this.now, options);
    const outcomes = versions.map((version) => (statusIn(list.versions[version], mandate) === 'valid' ? 'in' : 'out'));
    if (!mayLack) return [...new Set(outcomes)];
    // Rule 10: an outage is no reason to say `out`. Nor does it lift a suspension that a replica has seen.
    const wasRefused = list.versions.some((version) => statusIn(version, mandate) !== 'valid');
    return [...new Set([...outcomes, 'unavailable', ...(wasRefused ? ['out'] : [])])];
  }

  #orStoreError(outcomes) {
    return this.storeIsFull ? [...outcomes, 'unavailable'] : outcomes;
  }

  isLive({ endedBy, lostAt, expiresAt }) {
    return !endedBy && lostAt === undefined && this.now < expiresAt;
  }

  /** Whether the gateway may have ended the session by itself. */
  mayBeRevoked({ mandate }) {
    return statusIn(this.listOf(mandate).versions.at(-1), mandate) === 'revoked';
  }

  #bySession(session, options = {}) {
    if (session.endedBy || this.now >= session.expiresAt) return ['out'];
    const outcomes = this.#byStatus(session.mandate, options);
    // Rule 8.
    if (session.lostAt !== undefined) {
      return this.now < session.lostAt + SECONDS.recheck ? [...outcomes, 'out'] : ['out'];
    }
    return this.mayBeRevoked(session) ? [...outcomes, 'out'] : outcomes;
  }

  /** A wallet presents the mandate. `action` is the power that an approval asks for. */
  predictLogin({ mandate, client, action, byStranger }) {
    const allowed =
      !byStranger &&
      this.now < (MANDATES[mandate].lastsSeconds ?? Infinity) &&
      meetsTerms(mandate, client) &&
      (!action || grants(mandate, action, 'DOME'));
    const outcomes = this.#byStatus(mandate).map((outcome) => (outcome === 'in' && !allowed ? 'out' : outcome));
    return this.#orStoreError(allowed ? outcomes : [...outcomes, 'out']);
  }

  /**
   * A browser comes to a client, and no wallet is used. `reusable` are the sessions that it may be given, `source` is
   * one from which a new session may come, and `certain` says that it must get in.
   */
  predictSingleSignOn({ browser, client, prompt }) {
    if (prompt === 'select_account') return { reusable: [], source: undefined, certain: false };
    const { signOn } = this.browsers[browser];
    const mayGetIn = (session) => this.isLive(session) && this.#bySession(session, { slow: true }).includes('in');
    const mustGetIn = (session) =>
      !this.storeIsFull && this.isLive(session) && this.#bySession(session, { slow: true }).join() === 'in';

    const applies = CLIENTS[client].inGroup && signOn && signOn.open !== false && meetsTerms(signOn.mandate, client);
    const group = applies ? signOn.sessions.filter(mayGetIn) : [];
    const own = prompt === 'none' ? this.walletLogins(browser, client) : [];
    // While the group's user is refused, an earlier user of the browser need not be let in instead.
    const ownIsNext = own.length > 0 && !(applies && signOn.sessions.some((session) => this.isLive(session)));
    return {
      reusable: [...group.filter((session) => session.client === client), ...own.filter(mayGetIn)],
      source: group.at(-1),
      certain: (signOn?.open && group.some(mustGetIn)) || (ownIsNext && mustGetIn(own.at(-1))),
    };
  }

  /** Rule 1, for a token or cookie at the gate. */
  predictGate({ session, expiresAt, key }, host, path) {
    const { allow, needs } = RULES[path];
    const { audiences, site } = HOSTS[host];
    const outcomes = this.now < expiresAt ? this.#bySession(session) : ['out'];
    const allowed =
      allow !== 'nobody' &&
      CLIENTS[session.client].audiences.some((audience) => audiences.includes(audience)) &&
      (!site || meetsTerms(session.mandate, site)) &&
      (!needs || grants(session.mandate, needs, 'DOME'));
    const judged = allowed ? outcomes : [...outcomes.filter((outcome) => outcome !== 'in'), 'out'];
    // A DPoP proof has to be recorded.
    return key ? this.#orStoreError(judged) : judged;
  }

  /** Rule 1, for a request with no token or cookie. */
  predictAnonymous({ host, path, isPreflight }) {
    const { allow, preflights = !HOSTS[host].site } = RULES[path];
    return allow === 'anyone' || (isPreflight && preflights && allow !== 'nobody') ? ['in'] : ['out'];
  }

  /**
   * Rule 9. A family is `{ tokens, key, boundFromStart, rotatedAt }`, and `token` is one of its tokens. `ends` says
   * whether a refusal must end the session, or may.
   */
  predictRefresh({ session, family }, { token, key }) {
    if (!this.isLive(session)) return { outcomes: this.#orStoreError(['out']) };
    const outcomes = this.#orStoreError(this.#bySession(session, { slow: true }));
    const refusals = [...outcomes.filter((outcome) => outcome !== 'in'), 'out'];
    const isPublic = CLIENTS[session.client].kind === 'public';
    const hasKey = family.key === undefined || family.key === key;
    if (token === family.tokens.at(-1)) return hasKey ? { outcomes } : { outcomes: refusals, ends: 'may' };

    const canProveItself = !isPublic || (family.key !== undefined && hasKey);
    if (token === family.tokens.at(-2) && family.rotatedAt === this.now && canProveItself) {
      // The grace for a client that repeats itself. A key that came later proves less than one from the start.
      return isPublic && !family.boundFromStart ? { outcomes: [...outcomes, 'out'], ends: 'may' } : { outcomes };
    }
    const isTheft = hasKey || !family.boundFromStart;
    return { outcomes: refusals, ends: isTheft && !outcomes.includes('out') ? 'must' : 'may' };
  }

  /** Rule 5: an approval is none of these. */
  walletLogins(browser, client = undefined) {
    return this.sessions.filter(
      (session) => session.browser === browser && session.byWallet && (client ?? session.client) === session.client,
    );
  }

  /** The wallet logins whose cookies the browser surely has. It keeps five for a client, and drops one to begin a login. */
  heldLogins(browser, client = undefined) {
    const clients = client ? [client] : namesIn(CLIENTS);
    return clients.flatMap((each) => this.walletLogins(browser, each).slice(-4));
  }

  /** The sessions of the sign-on group in a browser, those of its earlier logins too. */
  groupIn(browser) {
    return this.sessions.filter((session) => session.browser === browser && session.signOn);
  }

  // Events

  /** `source` is the session that it comes from under single sign-on. */
  beginSession({ sid, mandate, client, browser, isApproval = false, source = undefined }) {
    const { kind, inGroup } = CLIENTS[client];
    const lifetime = kind === 'machine' ? SECONDS.accessToken : SECONDS.session;
    const expiresAt = Math.min(
      this.now + lifetime,
      MANDATES[mandate].lastsSeconds ?? Infinity,
      source?.expiresAt ?? Infinity,
    );
    const byWallet = kind !== 'machine' && !isApproval && !source;
    if (byWallet && inGroup) this.browsers[browser].signOn = { mandate, sessions: [], open: true };
    const signOn = inGroup && !isApproval ? this.browsers[browser].signOn : undefined;
    const session = { sid, mandate, client, browser, expiresAt, signOn, isApproval, byWallet };
    signOn?.sessions.push(session);
    this.sessions.push(session);
    return session;
  }

  handOut(value, session, key = undefined) {
    const { kind, tokenSeconds = SECONDS.accessToken } = CLIENTS[session.client];
    const expiresAt = kind === 'site' ? session.expiresAt : Math.min(this.now + tokenSeconds, session.expiresAt);
    this.credentials.push({ value, session, expiresAt, key });
  }

  /** Rule 6. An end leaves an audit record if the session was there to end. */
  end(session, cause) {
    if (session.endedBy) return;
    session.endIsAudited = this.isLive(session);
    session.endedBy = cause;
  }

  /** A browser's logout ends its group. What the store has lost cannot be found any more, and falls under rule 8. */
  endGroup(browser) {
    for (const session of this.groupIn(browser)) {
      session.signOn.open = false;
      if (session.lostAt === undefined) this.end(session, 'logout');
    }
  }

  /** A replica has said that the mandate is `valid`, `revoked` or `suspended`. */
  noteStatus(mandate, status) {
    if (this.storeIsFull) return;
    const list = this.listOf(mandate);
    const { versions } = list.candidates(this.now, { slow: true });
    list.noteKnown(
      this.now,
      versions.filter((version) => statusIn(list.versions[version], mandate) === status),
    );
  }

  flushStore() {
    for (const session of this.sessions) session.lostAt ??= this.now;
    for (const list of Object.values(this.lists)) list.forgetKnown();
  }
}
