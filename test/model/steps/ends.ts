// Steps that end sessions. Rule 6: each of them works whatever state the store and the lists are in.
import fc from 'fast-check';
import { formOf } from '../../support/agent.js';
import { cli } from '../../support/cli.js';
import { callAs, newBrowser } from '../actors.js';
import { CLIENTS, COMPANIES, MANDATES, namesIn } from '../cast.js';
import { assertOutcome, assertRule, describeSession, endRecordsOf } from '../checks.js';
import { clientId, ISSUER } from '../deployment.js';
import { anyAge, anyBrowser, defineStep, oneOf, pick } from './step.js';

const hasGrants = (model) => model.grants.length > 0;
const logoutUrl = (query) => `${ISSUER}/oidc/logout?${formOf(query)}`;

async function logOut(agent, url, what, options = {}) {
  const page = await agent.logOut(url, options);
  assertRule(6, page.status === 200, `${what} was answered with ${page.status}`);
  return page;
}

function endWalletLogins(model, browser, sessions) {
  for (const session of sessions.filter((each) => model.isLive(each))) {
    model.end(session, 'logout');
    if (session.signOn) model.endGroup(browser);
  }
}

/** A logout may take more of its browser's sessions with it than it must. The audit records say which it did. */
function acceptEnds(model, deployment, browser, client) {
  const inGroup = !client || CLIENTS[client].inGroup;
  for (const session of [...model.walletLogins(browser, client), ...(inGroup ? model.groupIn(browser) : [])]) {
    if (endRecordsOf(deployment, session).some(({ reason }) => reason === 'logout')) model.end(session, 'logout');
  }
}

const logOutAtApp = defineStep('log out with an ID token', {
  weight: 2,
  choices: { age: anyAge, inBrowser: oneOf([true, true, false]) },
  applies: hasGrants,
  async run(model, { deployment, browsers }, { age, inBrowser }) {
    const { session, idToken } = pick(model.grants, age);
    const { browser, client, mandate, signOn, isApproval } = session;
    const agent = inBrowser ? browsers[browser] : newBrowser(deployment);
    const endsGroup = signOn && model.isLive(session) && !model.mayBeRevoked(session);
    const { confirmed } = await logOut(
      agent,
      logoutUrl({ id_token_hint: idToken }),
      `The logout of ${describeSession(session)}`,
      // An approval ends at once. Any question is then about the browser's own login.
      { declines: isApproval },
    );
    model.end(session, 'logout');
    // Rule 5.
    if (isApproval) return;

    if (endsGroup) model.endGroup(browser);
    if (inBrowser) {
      const isHinted = (other) => confirmed || (other.mandate === mandate && !model.mayBeRevoked(other));
      const held = [...model.heldLogins(browser, client), ...(signOn ? model.browsers[browser].signOn.sessions : [])];
      endWalletLogins(model, browser, held.filter(isHinted));
    }
    acceptEnds(model, deployment, browser, client);
  },
});

const logOutWithoutHint = defineStep('log out without an ID token', {
  choices: { browser: anyBrowser, client: oneOf(['shop', 'billing', 'spa', undefined]) },
  async run(model, { deployment, browsers }, { browser, client }) {
    await logOut(browsers[browser], logoutUrl({ client_id: client && clientId(client) }), 'A logout with no ID token');
    endWalletLogins(model, browser, model.heldLogins(browser, client));
    if (!client || CLIENTS[client].inGroup) model.endGroup(browser);
    acceptEnds(model, deployment, browser, client);
  },
});

const logOutAtSite = defineStep('log out at a site', {
  weight: 2,
  choices: { browser: anyBrowser, site: oneOf(namesIn(CLIENTS, ({ kind }) => kind === 'site')) },
  applies: (model, { browser, site }) => model.browsers[browser].cookies[site] !== undefined,
  async run(model, { deployment, browsers }, { browser, site }) {
    await logOut(browsers[browser], `${clientId(site)}/_lear/logout`, `The logout at ${site}`);
    const { cookies } = model.browsers[browser];
    model.end(cookies[site], 'logout');
    cookies[site] = undefined;
    if (CLIENTS[site].inGroup) model.endGroup(browser);
    acceptEnds(model, deployment, browser, site);
  },
});

const revokeToken = defineStep('revoke a token', {
  weight: 2,
  choices: { age: anyAge, isRefreshToken: fc.boolean() },
  applies: hasGrants,
  async run(model, { deployment }, { age, isRefreshToken }) {
    const { session, accessToken, family } = pick(model.grants, age);
    // A refresh token says nothing of its session once the store has lost it.
    const token = isRefreshToken && session.lostAt === undefined ? family.owner : accessToken;
    const answer = await callAs(deployment, session.client, '/oidc/revoke', { token });
    assertOutcome(['in'], answer, `The revocation of a token of ${describeSession(session)}`);
    model.end(session, 'token revocation');
  },
});

const endAsOperator = defineStep('end sessions by the command', {
  choices: { age: anyAge, wholeCompany: fc.boolean() },
  applies: (model) => model.sessions.some((session) => model.isLive(session)),
  async run(model, { deployment }, { age, wholeCompany }) {
    const live = model.sessions.filter((session) => model.isLive(session));
    const chosen = pick(live, age);
    const companyOf = ({ mandate }) => COMPANIES[MANDATES[mandate].company];
    const filter = wholeCompany ? `--organization=${companyOf(chosen)}` : `--sid=${chosen.sid}`;
    const { code, stderr } = await cli(['sessions', 'end', '--config', deployment.configFile, filter]);
    assertRule(6, code === 0, `sessions end failed: ${stderr.split('\n')[0]}`);
    const records = stderr.split('\n').flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
    assertRule(11, records.filter(({ audit }) => audit === 'operator').length === 1, "no record of the operator's act");
    deployment.audit.push(...records);
    for (const session of wholeCompany ? live.filter((each) => companyOf(each) === companyOf(chosen)) : [chosen]) {
      model.end(session, 'the operator');
      if (session.signOn) session.signOn.open = false;
    }
  },
});

export const END_STEPS = [[logOutAtApp], [logOutWithoutHint], [logOutAtSite], [revokeToken], [endAsOperator]];
