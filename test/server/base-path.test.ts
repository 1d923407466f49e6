import { answerOf, formOf } from '../support/agent.js';
import { testGateway } from '../support/gateway.js';
import { begin, bearer, logIn } from '../support/login.js';

/** The gateway as it is reached through a proxy that strips the issuer's path. */
function stripped(gateway) {
  const base = gateway.issuer.replace(/\/$/, '');
  const route = (address) => String(address).replace(base, gateway.url);
  const send = async (path, init) => answerOf(await fetch(gateway.url + path, { redirect: 'manual', ...init }));
  const post = (path, form, headers) => send(path, { method: 'POST', body: formOf(form), headers });
  return { ...gateway, route, send, post };
}

describe.each(['https://host.test/verifier', 'https://host.test/oidc', 'https://host.test/a/login/'])(
  '%s',
  (issuer) => {
    test.each([
      ['keeps', (gateway) => gateway],
      ['strips', stripped],
    ])('works behind a proxy that %s the path', async (_, behindProxy) => {
      const own = await testGateway({ issuer, gate: { rules: [{ path: '/', allow: 'authenticated' }] } });
      const gateway = behindProxy(own);
      const base = issuer.replace(/\/$/, '');
      try {
        expect((await gateway.send('/.well-known/openid-configuration')).json).toMatchObject({
          issuer,
          jwks_uri: `${base}/oidc/jwks`,
        });
        const { claims, tokens, agent, request } = await logIn(gateway);
        expect([claims.iss, request.response_uri.startsWith(`${base}/oid4vp/`)]).toEqual([issuer, true]);
        const forwarded = { 'x-forwarded-method': 'GET', 'x-forwarded-uri': '/x', ...bearer(tokens.access_token) };
        expect((await gateway.send('/gate/check', { headers: forwarded })).status).toBe(200);

        const { page } = await begin(gateway, { agent });
        const { pathname } = new URL(base);
        const local = [...page.text.matchAll(/(?:href|src|action)="(\/[^"]*)"/g)].map(([, path]) => path);
        // A `__Host-` cookie has to have the path `/`.
        const cookies = agent.jar.serializeSync().cookies.filter(({ key }) => !key.startsWith('__Host-'));
        const paths = [...local, ...cookies.map(({ path }) => path)];
        expect(paths.filter((path) => !path.startsWith(`${pathname}/`))).toEqual([]);
        const stylesheet = local.find((path) => path.includes('.css'));
        expect((await gateway.send(stylesheet.slice(pathname.length))).status).toBe(200);
      } finally {
        await own.close();
      }
    });
  },
);

test("metadata is also where RFC 8414 puts it, with the issuer's path last", async () => {
  const gateway = await testGateway({ issuer: 'https://host.test/verifier' });
  const { json } = await answerOf(await fetch(`${gateway.url}/.well-known/oauth-authorization-server/verifier`));
  await gateway.close();
  expect(json.issuer).toBe(gateway.issuer);
});
