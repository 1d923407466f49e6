// What the gateway decided lately, and why. It is told more than a log may hold, and keeps it in memory only.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { RequestListener, ServerResponse } from 'node:http';
import { decodeJwt } from 'jose/jwt/decode';
import { LRUCache } from 'lru-cache';
import type { JsonObject } from '../common/json.js';
import type { Check, Verdict, Verifier } from '../credential/verdict.js';
import { PATHS } from '../oidc/paths.js';
import type { Log } from '../telemetry/telemetry.js';
import { objectIn } from './http-client.js';

/** The fields of an audit record that the sandbox shows. */
export interface Facts {
  audit: 'login' | 'session' | 'gate' | 'token';
  outcome?: string;
  decision?: string;
  reason?: string;
  clientId?: string;
  credentialId?: string;
  organization?: string;
  sid?: string;
  way?: string;
  method?: string;
  path?: string;
  rule?: number;
  powerId?: string;
}

export interface Entry extends Facts {
  id: number;
  at: number;
  /** How often in a row the gate decided the same. */
  times: number;
  /** What the wallet, the app or the proxy was told. */
  told?: string;
  checks?: Check[];
  claims?: { accessToken: object; idToken?: object };
}

interface Exchange {
  records: Facts[];
  verdict?: Verdict;
  over?: boolean;
}

const KEPT = 30;
const SAME = ['decision', 'reason', 'method', 'path', 'credentialId', 'clientId'] as const;

function onAnswer(res: ServerResponse, listener: (body: JsonObject) => void): void {
  const end = res.end.bind(res) as (...args: unknown[]) => ServerResponse;
  res.end = ((...args: unknown[]) => {
    const [body] = args;
    end(...args);
    listener(typeof body === 'string' && body.startsWith('{') ? objectIn(body) : {});
    return res;
  }) as ServerResponse['end'];
}

export class Journal {
  /** The newest first. */
  readonly logins: Entry[] = [];
  readonly decisions: Entry[] = [];
  readonly #exchanges = new AsyncLocalStorage<Exchange>();
  // A login is recorded when the browser comes back, which is a later request than the one that verified it.
  readonly #checks = new LRUCache<string, Check[]>({ max: 1000 });
  readonly #onEntry: ((entry: Entry) => void) | undefined;
  #lastId = 0;

  constructor(onEntry?: (entry: Entry) => void) {
    this.#onEntry = onEntry;
  }

  /** Takes the audit records, and passes on warnings and errors. */
  logTo(log: Log): Log {
    const info = (fields: object): void => {
      if (!('audit' in fields)) return;
      const exchange = this.#exchanges.getStore();
      if (exchange && !exchange.over) exchange.records.push(fields as Facts);
      else this.#add(fields as Facts);
    };
    return { ...log, info };
  }

  witness<Judge extends Verifier>(verifier: Judge): Judge {
    const verify: Verifier['verify'] = async (...args) => {
      const verdict = await verifier.verify(...args);
      const exchange = this.#exchanges.getStore();
      if (exchange) exchange.verdict = verdict;
      if (verdict.valid) this.#checks.set(verdict.mandate.credentialId, verdict.checks);
      return verdict;
    };
    return { ...verifier, verify };
  }

  watch(handler: RequestListener): RequestListener {
    return (req, res) => {
      const exchange: Exchange = { records: [] };
      const forTokens = req.url?.endsWith(PATHS.token) ?? false;
      onAnswer(res, (body) => this.#settle(exchange, body, forTokens));
      this.#exchanges.run(exchange, handler, req, res);
    };
  }

  close(): void {
    this.#exchanges.disable();
  }

  #settle(exchange: Exchange, body: JsonObject, forTokens: boolean): void {
    exchange.over = true;
    const {
      error,
      reason = error,
      error_description: told,
      access_token: access,
      id_token: id,
    } = body as Record<string, string | undefined>;
    // An app's wrong secret or address is no audit event, but it is the commonest reason for a first login to fail.
    if (forTokens && reason && exchange.records.length === 0) {
      exchange.records.push({ audit: 'token', outcome: 'refused', reason });
    }
    for (const facts of exchange.records) this.#add(facts, { told, checks: exchange.verdict?.checks });
    if (!forTokens || access === undefined) return;
    const accessToken = decodeJwt(access);
    const login = this.logins.find(({ sid, outcome }) => outcome === 'accepted' && sid === accessToken.sid);
    if (login) login.claims ??= { accessToken, idToken: id === undefined ? undefined : decodeJwt(id) };
  }

  #add(facts: Facts, more: Pick<Entry, 'told' | 'checks'> = {}): void {
    const entries = facts.audit === 'gate' ? this.decisions : this.logins;
    const [last] = entries;
    if (facts.audit === 'gate' && last && SAME.every((name) => last[name] === facts[name])) {
      return void Object.assign(last, { at: Date.now(), times: last.times + 1 });
    }
    const checks = facts.outcome === 'accepted' ? this.#checks.get(facts.credentialId ?? '') : more.checks;
    const entry = { ...facts, told: more.told, checks, id: ++this.#lastId, at: Date.now(), times: 1 };
    entries.unshift(entry);
    entries.splice(KEPT);
    this.#onEntry?.(entry);
  }
}
