// Steps in which the world around the gateway changes.
import { setTimeout as sleep } from 'node:timers/promises';
import { askGate, headersFor } from '../actors.js';
import { COMPANIES, MANDATES, namesIn } from '../cast.js';
import { LIST_FORMATS } from '../companies.js';
import { anyAge, defineStep, oneOf, pick } from './step.js';

const anyCompany = oneOf([...namesIn(COMPANIES), 'goodair']);

async function passTime(model, { deployment }, seconds) {
  model.now += seconds;
  await deployment.ageKeys(seconds);
}

/** Every time is a whole minute, so that a key which the model takes for live has a minute left in Redis. */
export const wait = defineStep('let time pass', {
  weight: 3,
  choices: { minutes: oneOf([1, 1, 2, 2, 2, 2, 4, 4, 11, 19]) },
  run: (model, system, { minutes }) => passTime(model, system, minutes * 60),
});

const changeStatus = defineStep('change the status of a mandate in use', {
  weight: 3,
  choices: { age: anyAge, status: oneOf(['revoked', 'suspended', 'suspended', 'valid']), minutes: oneOf([0, 2]) },
  applies: (model) => model.sessions.length > 0,
  async run(model, system, { age, status, minutes }) {
    const { mandate } = pick(model.sessions, age);
    const list = model.listOf(mandate);
    const current = list.versions.at(-1)[mandate];
    const canSuspend = LIST_FORMATS[MANDATES[mandate].company] === 'token';
    const next = current === 'suspended' && status !== 'revoked' ? 'valid' : status;
    if (current !== 'revoked' && (canSuspend || next === 'revoked')) list.publish(model.now, mandate, next);
    await passTime(model, system, minutes * 60);
  },
});

const serveStaleList = defineStep('serve a stale list', {
  weight: 2,
  choices: { company: anyCompany, age: anyAge, minutes: oneOf([0, 2, 4]) },
  applies: (model, { company }) => model.lists[company].latest > 0,
  run(model, system, { company, age, minutes }) {
    const list = model.lists[company];
    list.serveInstead(model.now, pick([...list.versions.keys()].slice(0, -1), age));
    return passTime(model, system, minutes * 60);
  },
});

const cutOffList = defineStep("cut off a list's server", {
  choices: { company: anyCompany },
  run: (model, _system, { company }) => model.lists[company].serveInstead(model.now, undefined),
});

const faultyLists = (model) => Object.values(model.lists).filter(({ serving }) => serving.faulty);

const restoreLists = defineStep("restore the lists' servers", {
  weight: 3,
  applies: (model) => faultyLists(model).length > 0,
  run: (model) => faultyLists(model).forEach((list) => list.serveLatest(model.now)),
});

const restartReplica = defineStep('restart a replica', {
  weight: 2,
  choices: { replica: oneOf([0, 1]) },
  async run(_model, { deployment }, { replica }) {
    await deployment.replicas[replica].close();
    deployment.replicas[replica] = await deployment.startReplica();
  },
});

const WRITE_MS = 100;
const AHEAD_SECONDS = 300;

/** It is asked about every token, which makes it write down what it learns. Its answers are its own business. */
const addFastReplica = defineStep('run a replica whose clock is five minutes ahead', {
  applies: (model) => model.credentials.length > 0,
  async run(model, { deployment }) {
    const replica = await deployment.startReplica(AHEAD_SECONDS);
    for (const list of Object.values(model.lists)) list.noteFastClock(model.now, AHEAD_SECONDS);
    const target = { host: 'api', path: '/' };
    for (const credential of model.credentials) {
      await askGate(deployment, replica, { ...target, headers: headersFor(deployment, credential, target) });
    }
    await sleep(WRITE_MS);
    await replica.close();
  },
});

const flushRedis = defineStep('flush Redis', {
  choices: { really: oneOf([true, false]) },
  applies: (model, { really }) => really && model.sessions.length > 0,
  async run(model, { deployment }) {
    await deployment.redis.call('flushall');
    model.flushStore();
  },
});

async function setFull(model, { deployment }, isFull) {
  await deployment.redis.call('config', 'set', 'maxmemory', isFull ? 1 : 0);
  model.storeIsFull = isFull;
}

const fillRedis = defineStep('fill Redis', {
  applies: (model) => model.sessions.length > 1,
  run: (model, system) => setFull(model, system, true),
});

const freeRedis = defineStep('make room in Redis', {
  weight: 6,
  applies: (model) => model.storeIsFull,
  run: (model, system) => setFull(model, system, false),
});

export const ENVIRONMENT_STEPS = [
  [changeStatus],
  [changeStatus, serveStaleList, restoreLists],
  [cutOffList, restoreLists],
  [restartReplica],
  [addFastReplica],
  [flushRedis],
  [fillRedis, freeRedis],
];
