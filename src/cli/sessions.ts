// The `sessions` command, which lists or ends the sessions in the gateway's Redis store.
import { createSessionStoreAndOutbox } from '../app.js';
import { isoTime } from '../common/clock.js';
import { randomToken } from '../common/secrets.js';
import { toPrintable } from '../common/text.js';
import { loadConfig } from '../config/index.js';
import { REVOKED_CREDENTIALS_LIST_FORMAT } from '../credential/operator-lists/formats.js';
import { toCanonicalDidKey, isDidKeyOrDidJwk } from '../did/index.js';
import { isSameOrganization } from '../mandate/taxonomy.js';
import { toAuditActor } from '../session/audit.js';
import { announceLostSession } from '../revalidation/index.js';
import type { Session } from '../session/record.js';
import { StorageQuota } from '../quota/quota.js';
import { SsoSessionStore } from '../session/sso-session-store.js';
import { openStore } from '../store/index.js';
import { StoreUnavailable } from '../store/store.js';
import { NOOP_TELEMETRY } from '../telemetry/telemetry.js';
import { EXIT_CODES, UsageError } from './command.js';
import { formatTerminalTable } from './layout.js';

interface SessionsCommandOptions {
  config: string;
  subject?: string;
  credential?: string;
  organization?: string;
  sid?: string;
  all?: boolean;
  json?: boolean;
}

function canonicalizeSubjectDid(subject: string): string {
  try {
    return isDidKeyOrDidJwk(subject) ? toCanonicalDidKey(subject) : subject;
  } catch {
    throw new UsageError('--subject is not a well-formed DID. Give it as `sessions list` prints it.');
  }
}

// The `--credential` filter normalises credential ids in the same way as the `trust.revokedCredentials` list.
const { normalizeId } = REVOKED_CREDENTIALS_LIST_FORMAT;

function createSessionFilter({
  subject,
  credential,
  organization,
  sid,
}: SessionsCommandOptions): (session: Session) => boolean {
  const canonicalSubject = subject === undefined ? undefined : canonicalizeSubjectDid(subject);
  return (session) =>
    (sid === undefined || session.id === sid) &&
    (canonicalSubject === undefined ||
      [session.member, canonicalizeSubjectDid(session.mandatee.id)].includes(canonicalSubject)) &&
    (credential === undefined ||
      [session.credentialId, ...session.parentIds].map(normalizeId).includes(normalizeId(credential))) &&
    (organization === undefined || isSameOrganization(session.organization.id, organization));
}

const toSessionTableRow = (session: Session): Record<string, string | undefined> => ({
  sid: session.id,
  clientId: session.clientId,
  ...toAuditActor(session),
  loginMethod: session.method,
  loggedInAt: isoTime(session.verifiedAt),
  expiresAt: isoTime(session.expiresAt),
});

const SESSION_TABLE_HEADINGS = {
  sid: 'Session',
  clientId: 'Client',
  organization: 'Organisation',
  subject: 'Subject',
  credentialId: 'Credential',
  expiresAt: 'Expires',
};

function printSessions(rows: ReturnType<typeof toSessionTableRow>[], ended: boolean, json: boolean | undefined): void {
  if (json) return void process.stdout.write(`${JSON.stringify({ [ended ? 'ended' : 'sessions']: rows })}\n`);
  if (rows.length > 0) {
    const cells = rows.map((row) => Object.keys(SESSION_TABLE_HEADINGS).map((field) => toPrintable(row[field] ?? '')));
    process.stdout.write(`${formatTerminalTable([Object.values(SESSION_TABLE_HEADINGS), ...cells]).join('\n')}\n`);
  }
  process.stdout.write(`${rows.length} session${rows.length === 1 ? '' : 's'}${ended ? ' ended' : ''}.\n`);
}

/**
 * Writes an audit record in the gateway's log format. The record goes to standard error, because standard output
 * carries the command's result.
 */
function writeAuditRecordToStderr(record: object, msg: string): void {
  process.stderr.write(`${JSON.stringify({ level: 'info', time: isoTime(Date.now()), ...record, msg })}\n`);
}

export async function run(verb: 'list' | 'end', options: SessionsCommandOptions): Promise<number> {
  const { subject, credential, organization, sid, all } = options;
  if (verb === 'end' && !all && [subject, credential, organization, sid].every((filter) => filter === undefined)) {
    throw new UsageError('Say which sessions to end: --subject, --credential, --organization, --sid, or --all.');
  }
  const matchesFilters = createSessionFilter(options);
  const { config } = loadConfig(options.config);
  if (config.store.kind === 'memory') {
    throw new UsageError(
      "The memory store is inside the gateway's process. Use Redis, or restart it to end all sessions.",
    );
  }

  const store = await openStore(config.store, { now: Date.now, telemetry: NOOP_TELEMETRY });
  const quota = new StorageQuota(store, Date.now);
  const { sessions } = createSessionStoreAndOutbox(config, { store, quota, now: Date.now });
  const ssoSessions = new SsoSessionStore(store, quota);
  const requestId = randomToken();
  async function endSession(session: Session): Promise<boolean> {
    // Close the SSO session too. Otherwise the browser could get a new session through single sign-on, without the
    // wallet.
    if (session.signOn !== undefined) await ssoSessions.close(session.signOn);
    if (!(await sessions.end(session))) return false;
    const auditFields = { reason: 'operator', sid: session.id, clientId: session.clientId, requestId };
    writeAuditRecordToStderr(
      { audit: 'session', event: 'ended', ...auditFields, ...toAuditActor(session) },
      'session ended',
    );
    return true;
  }

  const rows = [];
  let outcome = 'failed';
  try {
    for await (const session of sessions.scanAll()) {
      if (matchesFilters(session) && (verb === 'list' || (await endSession(session)))) {
        rows.push(toSessionTableRow(session));
      }
    }
    if (verb === 'end') {
      // Replicas may still cache matching sessions that Redis has lost, which the scan could not find. Notify the
      // replicas, so that they check their cached sessions against Redis.
      await announceLostSession(store, rows.length === 0 ? sid : undefined);
      await sessions.waitForEndsToReplicate();
    }
    outcome = 'done';
  } catch (error) {
    if (!(error instanceof StoreUnavailable)) throw error;
    process.stderr.write(
      `The store stopped answering after ${rows.length} sessions: ${error.message}\nSee that \`store\` in ${options.config} can be reached from here, then run this again.\n`,
    );
    return EXIT_CODES.refused;
  } finally {
    if (verb === 'end') {
      const auditFields = {
        outcome,
        filters: { subject, credential, organization, sid, all },
        ended: rows.length,
        requestId,
      };
      writeAuditRecordToStderr(
        { audit: 'operator', event: 'sessions_end', ...auditFields },
        'an operator ran sessions end',
      );
    }
    await store.close();
  }
  printSessions(rows, verb === 'end', options.json);
  return EXIT_CODES.done;
}
