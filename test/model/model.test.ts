// Random histories on two replicas and one Redis, compared with a model of the rules in docs/threat-model.md.
// `npm run model` runs more of them, with fresh seeds.
import fc from 'fast-check';
import { describeWith } from '../support/needs.js';
import { startRedis } from '../support/redis.js';
import { newBrowser } from './actors.js';
import { CLIENTS, MANDATES, namesIn } from './cast.js';
import { startDeployment } from './deployment.js';
import { Model } from './model.js';
import { END_STEPS } from './steps/ends.js';
import { ENVIRONMENT_STEPS, wait } from './steps/environment.js';
import { logIn, LOGIN_STEPS } from './steps/logins.js';
import { TOKEN_STEPS } from './steps/tokens.js';

const { MODEL_SEED = '1', MODEL_HISTORIES = process.env.CI === 'true' ? '24' : '8', MODEL_SHRINK } = process.env;
const SEEDS = Array.from({ length: Number(MODEL_HISTORIES) }, (_, index) => Number(MODEL_SEED) + index);
const SHRINK_MS = 240_000;

const FEATURES = [...LOGIN_STEPS, ...TOKEN_STEPS, ...END_STEPS, ...ENVIRONMENT_STEPS];
const some = (values, minLength, maxLength) => fc.shuffledSubarray(values, { minLength, maxLength });

/** Each history has only some features, clients and mandates (swarm testing), so that those meet each other often. */
function historiesFor(seed) {
  const selection = fc.record({
    features: some(FEATURES, 3, 10),
    client: some(
      namesIn(CLIENTS, ({ kind }) => kind !== 'machine'),
      2,
      5,
    ),
    mandate: some(
      namesIn(MANDATES, ({ machine }) => !machine),
      2,
      4,
    ),
  });
  const [{ features, ...cast }] = fc.sample(selection, { seed, numRuns: 1, unbiased: true });
  const commands = [logIn, wait, ...features.flat()].flatMap((step) => step(cast));
  return fc.commands(commands, { maxCommands: 120, size: 'max' });
}

async function runHistory(redis, commands) {
  const model = new Model();
  const deployment = await startDeployment(redis, model);
  const system = { deployment, browsers: model.browsers.map(() => newBrowser(deployment)), history: [] };
  try {
    await fc.asyncModelRun(() => ({ model, real: system }), commands);
  } catch (error) {
    error.message += `\n${system.history.map((step, index) => `${index + 1}. ${step}`).join('\n')}`;
    throw error;
  } finally {
    await deployment.close();
  }
}

describeWith({ tools: ['redis-server'] }, 'the gateway agrees with the model', () => {
  let redis;
  beforeAll(async () => void (redis = await startRedis()));
  afterAll(() => redis.stop());

  test.each(SEEDS)(
    'in the history of seed %i',
    async (seed) => {
      const property = fc.asyncProperty(historiesFor(seed), (commands) => runHistory(redis, commands));
      const shrinking = MODEL_SHRINK ? { skipAllAfterTimeLimit: SHRINK_MS } : { endOnFailure: true };
      const { errorInstance } = await fc.check(property, { seed, numRuns: 1, unbiased: true, ...shrinking });
      if (errorInstance) throw errorInstance;
    },
    2 * SHRINK_MS,
  );
});
