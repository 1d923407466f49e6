// Records the gateway's recent logins and gate decisions, with their reasons, for the sandbox's home page. Entries hold
// details that must not go into a log file, so they are kept in memory only.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { RequestListener, ServerResponse } from 'node:http';
import { decodeJwt } from 'jose/jwt/decode';
import { LRUCache } from 'lru-cache';
import { parseObjectOrEmpty, type JsonObject } from '../common/json.js';
import type { Check, Verdict, CredentialVerifier } from '../credential/verdict.js';
import { OIDC_PATHS } from '../oidc/paths.js';
import type { Log } from '../telemetry/telemetry.js';

/** The fields of an audit record that the sandbox shows. */
export interface DisplayedAuditFields {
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

export interface SandboxActivityEntry extends DisplayedAuditFields {
  id: number;
  at: number;
  /** The number of consecutive identical gate decisions that this entry represents. */
  repeatCount: number;
  /** The `error_description` that the gateway sent to the wallet, the app or the proxy. */
  errorDescription?: string;
  checks?: Check[];
  claims?: { accessToken: object; idToken?: object };
}

/** The audit records and the credential verdict that one HTTP request has produced so far. */
interface PerRequestAuditRecords {
  records: DisplayedAuditFields[];
  verdict?: Verdict;
  finished?: boolean;
}

const MAX_ACTIVITY_LOG_ENTRIES = 30;
const GATE_DECISION_DEDUP_FIELDS = ['decision', 'reason', 'method', 'path', 'credentialId', 'clientId'] as const;

function observeJsonResponseBody(res: ServerResponse, listener: (body: JsonObject) => void): void {
  const end = res.end.bind(res) as (...args: unknown[]) => ServerResponse;
  res.end = ((...args: unknown[]) => {
    const [body] = args;
    end(...args);
    listener(typeof body === 'string' && body.startsWith('{') ? parseObjectOrEmpty(body) : {});
    return res;
  }) as ServerResponse['end'];
}

export class SandboxActivityLog {
  /** Recent login, session and token events, newest first. */
  readonly logins: SandboxActivityEntry[] = [];
  /** Recent gate decisions, newest first. */
  readonly decisions: SandboxActivityEntry[] = [];
  readonly #requestAuditContext = new AsyncLocalStorage<PerRequestAuditRecords>();
  // Verification checks, cached by credential id. A login's audit record is written when the browser returns to the
  // gateway, which is a later request than the wallet's request that verified the credential.
  readonly #checkResultsByCredentialId = new LRUCache<string, Check[]>({ max: 1000 });
  readonly #onEntry: ((entry: SandboxActivityEntry) => void) | undefined;
  #lastEntryId = 0;

  constructor(onEntry?: (entry: SandboxActivityEntry) => void) {
    this.#onEntry = onEntry;
  }

  /** Returns a logger that adds audit records to the activity log, and forwards warnings and errors to `log`. */
  captureAuditRecords(log: Log): Log {
    const info = (fields: object): void => {
      if (!('audit' in fields)) return;
      const trace = this.#requestAuditContext.getStore();
      if (trace && !trace.finished) trace.records.push(fields as DisplayedAuditFields);
      else this.#addEntry(fields as DisplayedAuditFields);
    };
    return { ...log, info };
  }

  captureVerifierVerdicts<Verifier extends CredentialVerifier>(verifier: Verifier): Verifier {
    const verify: CredentialVerifier['verify'] = async (...args) => {
      const verdict = await verifier.verify(...args);
      const trace = this.#requestAuditContext.getStore();
      if (trace) trace.verdict = verdict;
      if (verdict.valid) this.#checkResultsByCredentialId.set(verdict.mandate.credentialId, verdict.checks);
      return verdict;
    };
    return { ...verifier, verify };
  }

  captureHttpResponses(handler: RequestListener): RequestListener {
    return (req, res) => {
      const trace: PerRequestAuditRecords = { records: [] };
      const isTokenRequest = req.url?.endsWith(OIDC_PATHS.token) ?? false;
      observeJsonResponseBody(res, (body) => this.#addEntriesForFinishedRequest(trace, body, isTokenRequest));
      this.#requestAuditContext.run(trace, handler, req, res);
    };
  }

  close(): void {
    this.#requestAuditContext.disable();
  }

  #addEntriesForFinishedRequest(trace: PerRequestAuditRecords, body: JsonObject, isTokenRequest: boolean): void {
    trace.finished = true;
    const {
      error,
      reason = error,
      error_description: errorDescription,
      access_token: accessTokenJwt,
      id_token: idTokenJwt,
    } = body as Record<string, string | undefined>;
    // A wrong client secret or redirect URI produces no audit record, but is the most common reason for a first login
    // to fail. So the activity log adds an entry of its own for the rejected token request.
    if (isTokenRequest && reason && trace.records.length === 0) {
      trace.records.push({ audit: 'token', outcome: 'refused', reason });
    }
    for (const record of trace.records) this.#addEntry(record, { errorDescription, checks: trace.verdict?.checks });
    if (!isTokenRequest || accessTokenJwt === undefined) return;
    const accessToken = decodeJwt(accessTokenJwt);
    const login = this.logins.find(({ sid, outcome }) => outcome === 'accepted' && sid === accessToken.sid);
    if (login) login.claims ??= { accessToken, idToken: idTokenJwt === undefined ? undefined : decodeJwt(idTokenJwt) };
  }

  #addEntry(
    record: DisplayedAuditFields,
    details: Pick<SandboxActivityEntry, 'errorDescription' | 'checks'> = {},
  ): void {
    const entries = record.audit === 'gate' ? this.decisions : this.logins;
    const [latest] = entries;
    if (
      record.audit === 'gate' &&
      latest &&
      GATE_DECISION_DEDUP_FIELDS.every((name) => latest[name] === record[name])
    ) {
      return void Object.assign(latest, { at: Date.now(), repeatCount: latest.repeatCount + 1 });
    }
    const checks =
      record.outcome === 'accepted' ? this.#checkResultsByCredentialId.get(record.credentialId ?? '') : details.checks;
    const entry = {
      ...record,
      errorDescription: details.errorDescription,
      checks,
      id: ++this.#lastEntryId,
      at: Date.now(),
      repeatCount: 1,
    };
    entries.unshift(entry);
    entries.splice(MAX_ACTIVITY_LOG_ENTRIES);
    this.#onEntry?.(entry);
  }
}
