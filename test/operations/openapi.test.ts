import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import { parse } from 'yaml';
import { INGRESS_NGINX_AUTH_PATH } from '../../src/gate/forwarded.js';
import { FORWARD_AUTH_PATH } from '../../src/server/handler.js';
import { matchRoute, ROUTES } from '../../src/server/routes.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { asClient, attempt, bearer, begin, check, logIn, requestOf } from '../support/login.js';
import { mandate } from '../support/mandates.js';
import { ROOT } from '../support/needs.js';

const read = (name) => parse(readFileSync(join(ROOT, name), 'utf8'));
const description = read('docs/openapi.yaml');
const operations = Object.entries(description.paths).flatMap(([path, item]) =>
  ['get', 'post'].filter((method) => item[method]).map((method) => [method.toUpperCase(), path]),
);

const gateway = gatewayFor(() =>
  testGateway({
    gate: {
      sites: [{ origin: 'http://127.0.0.1' }],
      rules: [{ path: '/', power: { function: 'Onboarding', action: 'Execute' } }],
    },
  }),
);

const ajv = new Ajv({ strict: false }).addSchema(description, 'api');
const resolved = (node) => (node?.$ref ? description.components.responses[node.$ref.split('/').pop()] : node);

/** Every answer that the gateway gives while `act` runs. */
async function answersDuring(act) {
  const answers = [];
  const realFetch = fetch;
  const spy = jest.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => {
    const response = await realFetch(url, init);
    const [type] = response.headers.get('content-type')?.split(';') ?? [];
    const { pathname } = new URL(url);
    const path = matchRoute(pathname)?.route.path ?? pathname.replace(/unknown$/, '{host}');
    answers.push({
      method: init?.method ?? 'GET',
      path,
      status: response.status,
      type,
      text: await response.clone().text(),
    });
    return response;
  });
  await act().finally(() => spy.mockRestore());
  return answers;
}

function faultsOf({ method, path, status, type, text }) {
  const name = `${method} ${path} ${status}`;
  const { responses } = description.paths[path][method.toLowerCase()];
  const response = resolved(responses[status] ?? responses[`${`${status}`[0]}XX`]);
  if (!response) return [`${name} is not described`];
  if (!response.content) return [];
  const { schema } = response.content[type] ?? {};
  if (!schema) return [`${name} is not described as ${type}`];
  const body = type === 'application/json' ? JSON.parse(text) : text;
  return ajv.validate(schema.$ref ? `api${schema.$ref}` : schema, body) ? [] : [`${name}: ${ajv.errorsText()}`];
}

test("is valid OpenAPI, for the package's version", async () => {
  expect(await new Validator().validate(join(ROOT, 'docs/openapi.yaml'))).toEqual({ valid: true });
  expect(description.info.version).toBe(read('package.json').version);
});

test("has the app's routes and methods, and no others", () => {
  const routes = ROUTES.flatMap(({ path, methods }) => methods.map((method) => [method, path]));
  expect(operations.toSorted()).toEqual(
    [...routes, ['GET', FORWARD_AUTH_PATH], ['GET', `${INGRESS_NGINX_AUTH_PATH}{host}`]].sort(),
  );
});

test('describes what each operation answers to an empty request', async () => {
  const ask = ([method, path]) => gateway.send(path.replace(/\{\w+\}/g, 'unknown'), { method });
  const answers = await answersDuring(() => Promise.all(operations.map(ask)));
  expect(answers.flatMap(faultsOf)).toEqual([]);
  const unserved = answers.filter(({ text }) => text.includes('There is nothing at this address'));
  expect(unserved.map(({ path }) => path)).toEqual(['/assets/{file}', '/_lear/refused', '/_lear/assets/{file}']);
});

test('describes the answers of a session from login to logout, and of refusals', async () => {
  const answers = await answersDuring(async () => {
    const { tokens, mandate: held } = await logIn(gateway);
    await gateway.send('/oidc/userinfo', { headers: bearer(tokens.access_token) });
    await gateway.send(`/oidc/did/${held.holder.did}`);
    await check(gateway, tokens.access_token, 'GET', '/');
    await check(gateway, tokens.access_token, 'GET', '/../');
    for (const path of ['/oidc/introspect', '/oidc/revoke']) {
      await asClient(gateway, path, { token: tokens.access_token });
    }
    await gateway.post('/oidc/logout', { id_token_hint: tokens.id_token });

    const refused = await attempt(gateway, { mandate: await mandate({ validUntil: Date.now() - 600_000 }) });
    await refused.agent.send(`${refused.page.url}/status`);
    const { agent, page } = await begin(gateway);
    await requestOf(gateway, { page });
    for (const step of ['status', 'dc-api/oid4vp']) await agent.send(`${page.url}/${step}`);
    for (const step of ['renew', 'cancel']) await agent.send(`${page.url}/${step}`, { form: {} });
  });
  expect(answers.flatMap(faultsOf)).toEqual([]);
  expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([200, 303, 400, 403]));
});
