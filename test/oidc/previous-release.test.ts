// Logins and sessions that use what the last release does not know, with a replica of it on the same Redis.
import { newAgent } from '../support/agent.js';
import { cli } from '../support/cli.js';
import { serve, SHOP } from '../support/gateway.js';
import { attempt, bearer, begin, callbackOf, logIn, refresh } from '../support/login.js';
import { COMPANY, mandate, pki } from '../support/mandates.js';
import { fieldsOn } from '../support/page.js';
import { describeWithPrevious, servePrevious } from '../support/previous-release.js';
import { startRedis } from '../support/redis.js';
import { decode } from '../support/wallet.js';

const MEMBERS = { ...SHOP, client_id: 'members' };

describeWithPrevious({ tools: ['redis-server'] }, 'beside the last release', () => {
  let redis, old, current;

  beforeAll(async () => {
    redis = await startRedis();
    const settings = { issuer: 'https://login.test', store: redis.store };
    const trust = { emailDomains: { [COMPANY]: ['goodair.example'] } };
    [old, current] = await Promise.all([
      servePrevious({ ...settings, clients: [SHOP, MEMBERS] }),
      serve({ ...settings, trust, clients: [SHOP, { ...MEMBERS, subject: 'member' }] }),
    ]);
  });
  afterAll(() => Promise.all([old.close(), current.close()]).then(redis.stop));

  /** Takes the browser from the wallet to each replica in turn. */
  async function returnsTo(options, ...replicas) {
    const { agent, answer } = await attempt(current, options);
    const { redirect_uri: address } = answer.json;
    const headers = { cookie: agent.jar.getCookieStringSync(address) };
    const pages = [];
    for (const replica of replicas) pages.push(await newAgent(replica).send(address, { headers }));
    return pages;
  }

  test("it finishes neither a form_post login nor a member's, and leaves both to be finished", async () => {
    const [refused, posted] = await returnsTo({ parameters: { response_mode: 'form_post' } }, old, current);
    expect([refused.status, fieldsOn(posted).code]).toEqual([410, expect.any(String)]);
    const [unknown, finished] = await returnsTo({ client: MEMBERS }, old, current);
    expect([unknown.status, callbackOf(finished).code]).toEqual([410, expect.any(String)]);
  });

  test('it hands a long state back whole', async () => {
    const state = 's'.repeat(8192);
    const [page] = await returnsTo({ parameters: { state } }, old);
    expect(callbackOf(page)).toMatchObject({ state, code: expect.any(String) });
  });

  test("it mints no token for a member's session, and spends none", async () => {
    const { tokens, claims } = await logIn(current, { client: MEMBERS });
    expect((await refresh(old, tokens.refresh_token, MEMBERS)).json.error).toBe('invalid_grant');
    expect(decode((await refresh(current, tokens.refresh_token, MEMBERS)).json.id_token).claims.sub).toBe(claims.sub);
  });

  test("its sessions keep their sub, name their delegator, and do not pass for the company's word", async () => {
    const { person } = await pki();
    const parent = await mandate({ holderCertificate: person });
    const delegated = await mandate({
      signer: person,
      parent,
      mandator: { serialNumber: person.subject.serialNumber },
    });
    const { tokens } = await logIn(old, { client: MEMBERS, mandate: delegated, parameters: { scope: 'openid email' } });
    const { claims } = decode((await refresh(current, tokens.refresh_token, MEMBERS)).json.id_token);
    expect(claims).toMatchObject({ sub: delegated.holder.did, delegated_by: [parent.holder.did] });
    expect(claims).not.toHaveProperty('email_verified');
  });

  test('prompt=none does not take its session cookie, which a sibling host could have set', async () => {
    const silently = async (client) => {
      const cookie = (await logIn(old, { client })).agent.jar.getCookieStringSync(`${old.issuer}/oidc/authorize`);
      const agent = { open: (url) => newAgent(current).send(url, { headers: { cookie } }) };
      return callbackOf((await begin(current, { client, agent, parameters: { prompt: 'none' } })).page);
    };
    expect(await silently(SHOP)).toMatchObject({ error: 'login_required' });
    expect(await silently(MEMBERS)).toMatchObject({ error: 'login_required' });
  });

  test("the sessions command finds a member's session by sub or by key", async () => {
    const { claims, tokens } = await logIn(current, {
      client: MEMBERS,
      mandate: await mandate({ mandatee: { employeeId: '7' } }),
    });
    const run = async (verb, subject) =>
      JSON.parse((await cli(['sessions', verb, '--config', current.file, '--subject', subject, '--json'])).stdout);
    const row = { sid: claims.sid, subject: claims.sub, holder: claims.holder };
    expect(await run('list', claims.holder)).toMatchObject({ sessions: [row] });
    expect(await run('end', claims.sub)).toMatchObject({ ended: [row] });
    expect((await current.send('/oidc/userinfo', { headers: bearer(tokens.access_token) })).status).toBe(401);
  });
});
