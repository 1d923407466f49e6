// What is compared with the model after every step.
import { setTimeout as sleep } from 'node:timers/promises';
import { askGate, headersFor, outcomeOf } from './actors.js';
import { CLIENTS, COMPANIES, HOSTS, MANDATES, namesIn, RULES } from './cast.js';

/** One failure ends a history, so a rule that is known to be broken hides the others unless it is ignored. */
const IGNORED_RULES = (process.env.MODEL_IGNORE ?? '').split(',').map(Number);

/** `rule` is its number in docs/threat-model.md. */
export function assertRule(rule, holds, message) {
  if (!holds && !IGNORED_RULES.includes(rule)) throw new Error(`Rule ${rule}: ${message}`);
}

export function assertOutcome(outcomes, answer, what) {
  const outcome = outcomeOf(answer);
  const said = `${answer.status} ${answer.json?.reason ?? answer.json?.error ?? ''}`.trim();
  if (!outcomes.includes(outcome)) {
    throw new Error(`${what}: ${said}, and the model says ${[...new Set(outcomes)].join(' or ')}`);
  }
  return outcome;
}

/** What an answer shows that the gateway knows of the mandate's status. */
export function noteStatus(model, mandate, { status, json }) {
  const known = status === 200 ? 'valid' : /^credential_(revoked|suspended)$/.exec(json?.reason)?.[1];
  if (known) model.noteStatus(mandate, known);
  return known;
}

export const describeSession = ({ mandate, client, isApproval, endedBy, lostAt }) =>
  [
    `${mandate}'s ${isApproval ? 'approval' : 'session'} at ${client}`,
    endedBy && `ended by ${endedBy}`,
    lostAt !== undefined && 'flushed',
  ]
    .filter(Boolean)
    .join(', ');

const TARGETS = namesIn(HOSTS).flatMap((host) =>
  namesIn(RULES, ({ allow }) => allow !== 'anyone').map((path) => ({ host, path })),
);
const homeOf = (client) => namesIn(HOSTS, ({ audiences }) => audiences.includes(CLIENTS[client].audiences[0]))[0];

/** The root of the credential's own host, two that change from step to step, and another port of its host. */
function targetsOf({ session }, turn) {
  const host = homeOf(session.client);
  return [
    { host, path: '/' },
    { host, path: turn % 2 ? '/create' : '/delete' },
    TARGETS[turn % TARGETS.length],
    ...(host === 'annex' ? [{ host: 'vault', forgedHost: host, path: '/' }] : []),
  ];
}

// Rule 6 gives an end a second to reach every replica, and a busy machine may need more. So may a fetch of a list.
const CATCH_UP_MS = 2000;
const isCatchingUp = ({ status, json }) =>
  status === 200 || /^(credential_suspended|status_unavailable)$/.test(json?.reason);

async function checkCredential(model, deployment, credential, replica, target) {
  const { session } = credential;
  const ask = () => askGate(deployment, replica, { ...target, headers: headersFor(deployment, credential, target) });
  const outcomes = model.predictGate(credential, target.host, target.path);
  const deadline = Date.now() + CATCH_UP_MS;
  let answer = await ask();
  while (!outcomes.includes(outcomeOf(answer)) && isCatchingUp(answer) && Date.now() < deadline) {
    answer = await sleep(50).then(ask);
  }
  const what = `The gate at ${target.host}${target.path}, for ${describeSession(session)}`;
  if (assertOutcome(outcomes, answer, what) === 'in') {
    const { 'x-lear-subject': subject, 'x-lear-organization': organization } = answer.headers;
    const expected = [deployment.subjects.get(session.sid), COMPANIES[MANDATES[session.mandate].company]];
    assertRule(1, [subject, organization].join() === expected.join(), `${what}: the headers name someone else`);
  }
  return noteStatus(model, session.mandate, answer) === 'revoked' ? session : undefined;
}

/** Puts every token and cookie that was ever handed out to the gate of both replicas. */
export async function checkGate(model, deployment, turn) {
  const asked = model.credentials.flatMap((credential, index) =>
    targetsOf(credential, turn + index).flatMap((target) =>
      deployment.replicas.map((replica) => () => checkCredential(model, deployment, credential, replica, target)),
    ),
  );
  const revoked = [];
  const queue = asked.values();
  const work = async () => {
    for (const ask of queue) revoked.push(await ask());
  };
  for (const { reason } of await Promise.allSettled([work(), work(), work(), work()])) if (reason) throw reason;
  for (const session of revoked) if (session) model.end(session, 'revocation');
}

export const endRecordsOf = (deployment, { sid }) =>
  deployment.audit.filter((record) => record.sid === sid && record.event === 'ended');

/** Rule 11. */
export function checkAudit(model, deployment) {
  for (const session of model.sessions) {
    const name = describeSession(session);
    const logins = deployment.audit.filter(({ sid, outcome }) => sid === session.sid && outcome === 'accepted');
    const ends = endRecordsOf(deployment, session);
    assertRule(11, logins.length === 1, `${logins.length} records of the start of ${name}`);
    const isMarked = logins[0]?.approval === true;
    assertRule(11, isMarked === session.isApproval, `the record of ${name} mistakes an approval and a login`);
    // The gateway may be ending it in the background just now.
    const counts = model.mayBeRevoked(session) ? [0, 1] : [session.endIsAudited ? 1 : 0];
    assertRule(11, counts.includes(ends.length), `${ends.length} records of the end of ${name}`);
    const isNamed = [...logins, ...ends].every(({ subject }) => subject === deployment.subjects.get(session.sid));
    assertRule(11, isNamed, `a record of ${name} has another subject than its tokens`);
  }
  for (const { subject, sid } of deployment.gateRecords.splice(0)) {
    assertRule(11, subject === deployment.subjects.get(sid), 'a gate record does not name its session');
  }
}

const DELIVERY_MS = 15_000;

/** An app that asked is told of every early end, and of nothing else. */
export async function checkBackChannel(model, deployment) {
  const deadline = Date.now() + DELIVERY_MS;
  for (const session of model.sessions.filter(({ client }) => CLIENTS[client].backChannel)) {
    const isTold = () => deployment.loggedOut.has(session.sid);
    while (session.endIsAudited && !isTold() && Date.now() < deadline) await sleep(20);
    if (session.endIsAudited) assertRule(6, isTold(), `the app was not told of ${describeSession(session)}`);
    const stands = model.isLive(session) && !model.mayBeRevoked(session);
    if (stands) assertRule(10, !isTold(), `the app was told to log out ${describeSession(session)}`);
  }
}
