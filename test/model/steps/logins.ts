// Steps that may let someone in.
import fc from 'fast-check';
import { formOf } from '../../support/agent.js';
import { linkOn } from '../../support/page.js';
import { decode } from '../../support/wallet.js';
import {
  askGate,
  authorizationRequest,
  callAs,
  cookieNameAt,
  loginUrl,
  newBrowser,
  redeemCode,
  resourcesOf,
} from '../actors.js';
import { CLIENTS, HOSTS, MANDATES, namesIn, RULES } from '../cast.js';
import { assertOutcome, assertRule, noteStatus } from '../checks.js';
import { keyNamed } from '../companies.js';
import { appOrigin, clientId, ISSUER } from '../deployment.js';
import { anyBrowser, defineStep, oneOf } from './step.js';

const rarely = oneOf([...Array(11).fill(false), true]);
const isSite = (client) => CLIENTS[client].kind === 'site';

/** What a client has once the browser is back with it: a site's cookie, or the tokens for a code. Or else nothing. */
async function collect({ deployment }, agent, client, page) {
  if (!page?.hasLeft) return undefined;
  if (isSite(client)) {
    const value = agent.siteCookie(client);
    const headers = { cookie: `${cookieNameAt(client)}=${value}` };
    const answer = await askGate(deployment, undefined, { host: client, path: '/', headers });
    return { value, sid: value.slice(0, 22), subject: answer.headers['x-lear-subject'] };
  }
  const code = new URL(page.url).searchParams.get('code');
  if (!code) return undefined;
  const key = CLIENTS[client].dpop ? 'owner' : undefined;
  const answer = await redeemCode(deployment, client, code, key);
  if (answer.status !== 200) return { refusal: answer };
  const { sid, sub } = decode(answer.json.access_token).claims;
  return { value: answer.json.access_token, sid, subject: sub, code, key, tokens: answer.json };
}

function handOut(model, { deployment }, session, { value, subject, code, key, tokens }) {
  if (subject) deployment.subjects.set(session.sid, subject);
  model.handOut(value, session, key);
  if (isSite(session.client)) model.browsers[session.browser].cookies[session.client] = session;
  if (!code) return;
  const family = {
    tokens: [tokens.refresh_token],
    key,
    boundFromStart: key !== undefined,
    owner: tokens.refresh_token,
  };
  model.grants.push({ session, code, key, issuedAt: model.now, idToken: tokens.id_token, accessToken: value, family });
}

/** Rule 11, for a refusal. Under `subject: member`, the key is not the subject. */
function checkRefusalRecord({ deployment }, { client, mandate }, { json }) {
  const records = deployment.audit.filter(({ reference }) => reference === json.reference);
  assertRule(11, records.length === 1, `${records.length} records of a refusal`);
  const namesKey = records[0]?.subject === keyNamed(MANDATES[mandate].holder).did;
  assertRule(11, CLIENTS[client].subject !== 'member' || !namesKey, 'a refusal under subject: member names the key');
}

/** From the page that a client sent the browser to, through the wallet, to the session. */
async function logInByWallet(model, system, page, login) {
  const { browser, client, mandate, action, byStranger } = login;
  const agent = system.browsers[browser];
  const outcomes = model.predictLogin(login);
  const what = `${mandate}'s ${action ? `approval of ${action}` : 'login'} at ${client}`;
  if (!linkOn(page.text)) return void assertOutcome(outcomes, { status: page.status ?? 503 }, `The page for ${what}`);

  const held = system.deployment.mandates[mandate];
  const { answer, page: next } = await agent.presentOn(
    page,
    byStranger ? { ...held, holder: keyNamed('stranger') } : held,
  );
  const outcome = assertOutcome(outcomes, answer, what);
  noteStatus(model, mandate, answer);
  if (outcome === 'out') checkRefusalRecord(system, login, answer);
  if (outcome !== 'in') return;

  const result = await collect(system, agent, client, next);
  assertRule(1, result?.sid, `${what} was accepted, and gave no session`);
  const replaced = model.browsers[browser].cookies[client];
  if (login.prompt === 'select_account' && replaced && model.isLive(replaced)) model.end(replaced, 'replacement');
  handOut(model, system, model.beginSession({ ...login, sid: result.sid, isApproval: action !== undefined }), result);
}

export const logIn = defineStep('log in', {
  weight: 10,
  roles: ['client', 'mandate'],
  choices: {
    browser: anyBrowser,
    prompt: oneOf([undefined, undefined, undefined, 'select_account', 'none']),
    byStranger: rarely,
  },
  applies: (_model, { client, prompt }) => !(isSite(client) && prompt === 'none'),
  async run(model, system, login) {
    const { browser, client, prompt } = login;
    const { reusable, source, certain } = model.predictSingleSignOn(login);
    const page = await system.browsers[browser].open(loginUrl(client, prompt));
    const result = await collect(system, system.browsers[browser], client, page);
    if (result?.sid) {
      const known = model.sessions.find(({ sid }) => sid === result.sid);
      assertRule(4, known ? reusable.includes(known) : source, `a browser got into ${client} without a wallet`);
      const session = known ?? model.beginSession({ ...login, sid: result.sid, mandate: source.mandate, source });
      const holder = result.tokens && decode(result.value).claims;
      const isSamePerson = !holder || (holder.holder ?? holder.sub) === keyNamed(MANDATES[session.mandate].holder).did;
      assertRule(5, isSamePerson, `a browser got into ${client} as someone else`);
      return handOut(model, system, session, result);
    }
    assertRule(5, !certain, `a browser that is logged in was not let into ${client}`);
    if (prompt !== 'none' && !result) await logInByWallet(model, system, page, login);
  },
});

const approve = defineStep('approve', {
  weight: 2,
  roles: ['mandate'],
  choices: { browser: anyBrowser, action: oneOf(['Create', 'Delete']) },
  async run(model, system, approval) {
    const power = { function: 'ProductOffering', action: approval.action, domain: 'DOME' };
    const details = JSON.stringify([{ type: 'lear_approval', power, title: 'Order 1042' }]);
    const request = authorizationRequest('shop', { authorization_details: details });
    const pushed = await callAs(system.deployment, 'shop', '/oidc/par', request);
    if (pushed.status !== 201) return void assertOutcome(model.storeIsFull ? ['unavailable'] : [], pushed, 'A push');
    const query = formOf({ client_id: 'shop', request_uri: pushed.json.request_uri });
    const page = await system.browsers[approval.browser].open(`${ISSUER}/oidc/authorize?${query}`);
    await logInByWallet(model, system, page, { ...approval, client: 'shop' });
  },
});

const logInMachine = defineStep('log in a machine', {
  async run(model, system) {
    const login = { client: 'machine', mandate: 'robot' };
    const claims = { verifiableCredential: system.deployment.mandates.robot.credential };
    const form = { grant_type: 'client_credentials', resource: resourcesOf('machine') };
    const answer = await callAs(system.deployment, 'machine', '/oidc/token', form, { claims });
    const outcome = assertOutcome(model.predictLogin(login), answer, "The machine's login");
    noteStatus(model, 'robot', answer);
    if (outcome !== 'in') return;
    const { sid, sub } = decode(answer.json.access_token).claims;
    handOut(model, system, model.beginSession({ ...login, sid }), { value: answer.json.access_token, subject: sub });
  },
});

/** A host beside the gateway's can set any cookie for their common domain, except one whose name starts `__Host-`. */
const plantCookies = defineStep("plant a browser's cookies in a stranger's", {
  roles: ['client'],
  choices: { browser: anyBrowser },
  async run(_model, system, { browser, client }) {
    const victim = newBrowser(system.deployment);
    for (const { key, value, path } of await system.browsers[browser].jar.store.getAllCookies()) {
      if (key.startsWith('__Host-') || !value) continue;
      victim.jar.setCookieSync(
        `${key}=${value}; Domain=example.test; Path=${path}; Secure`,
        'https://evil.example.test',
      );
    }
    let page = await victim.open(loginUrl(client, isSite(client) ? undefined : 'none'));
    if (isSite(client) && !page.hasLeft) page = await victim.open(`${clientId(client)}/_lear/callback?state=/`);
    assertRule(1, !(await collect(system, victim, client, page)), `planted cookies opened ${client}`);
  },
});

const ODD_HEADERS = {
  none: {},
  upgrade: { connection: 'upgrade', 'sec-websocket-key': 'dGhlIHNhbXBsZSBub25jZQ==', 'sec-websocket-version': '13' },
  override: { 'x-http-method-override': 'DELETE' },
  body: { 'x-forwarded-content-length': '12' },
};

const sendOddRequests = defineStep('send requests with no login', {
  choices: {
    method: oneOf(['OPTIONS', 'OPTIONS', 'OPTIONS', 'GET', 'HEAD', 'POST', 'PROPFIND']),
    odd: oneOf(namesIn(ODD_HEADERS)),
    asksFirst: fc.boolean(),
  },
  async run(model, { deployment }, { method, odd, asksFirst }) {
    for (const host of namesIn(HOSTS)) {
      for (const path of namesIn(RULES)) {
        for (const origin of [HOSTS.wiki.origin, appOrigin('spa'), 'https://evil.test']) {
          const headers = { origin, ...(asksFirst && { 'access-control-request-method': 'GET' }), ...ODD_HEADERS[odd] };
          const isPreflight = method === 'OPTIONS' && asksFirst && odd === 'none' && origin !== 'https://evil.test';
          const answer = await askGate(deployment, undefined, { host, path, method, headers });
          const what = `${method} ${host}${path} with no login (headers: ${odd})`;
          assertOutcome(model.predictAnonymous({ host, path, isPreflight }), answer, what);
        }
      }
    }
  },
});

export const LOGIN_STEPS = [[approve], [logInMachine], [plantCookies], [sendOddRequests]];
