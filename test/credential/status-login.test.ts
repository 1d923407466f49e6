import { deflateSync } from 'node:zlib';
import { signJws } from '../../src/jws/compact.js';
import { deepMergeJsonOverrides } from '../../src/issuing/credentials.js';
import { gatewayFor, testGateway } from '../support/gateway.js';
import { attempt, logIn, refresh } from '../support/login.js';
import { mandate, pki, statusServer } from '../support/mandates.js';
import { eventually } from '../support/servers.js';
import { decode } from '../support/wallet.js';

const servers = [];
const serve = async (options) => servers[servers.push(await statusServer(options)) - 1];
afterAll(() => Promise.all(servers.map((server) => server.close())));

async function reasonAt(gateway, presented) {
  const { answer } = await attempt(gateway, { mandate: presented });
  expect(Math.floor(answer.status / 100)).toBe(4);
  return answer.json.reason;
}

const MISBEHAVIOUR = [
  ['hangs', () => undefined],
  [
    'trickles',
    (_req, res) => {
      const timer = setInterval(() => res.write('e'), 20);
      res.on('close', () => clearInterval(timer));
    },
  ],
];

describe('with a patient gateway', () => {
  const gateway = gatewayFor(() => testGateway({ outbound: { allowPrivate: true, timeoutMs: 50_000 } }));

  test.each(['bitstring', 'token'])("revoking a parent in a %s list ends its delegate's logins", async (format) => {
    const parent = await (await serve({ format, ttlSeconds: 2 })).mandate();
    const child = await mandate({ parent });
    await logIn(gateway, { mandate: child });
    parent.revoke();
    gateway.skip(3);
    expect([await reasonAt(gateway, parent), await reasonAt(gateway, child)]).toEqual(
      Array(2).fill('credential_revoked'),
    );
  });

  test.each(MISBEHAVIOUR)('a server that %s delays only the logins that need it', async (_name, handler) => {
    const [slow, healthy] = [await serve(), await serve()];
    slow.answerWith(handler);
    let settled = false;
    const waiting = [1, 2, 3].map(async () => reasonAt(gateway, await slow.mandate()).finally(() => (settled = true)));
    await eventually(() => expect(slow.requests).toHaveLength(1));

    await logIn(gateway);
    await logIn(gateway, { mandate: await healthy.mandate() });
    expect([settled, slow.requests.length]).toEqual([false, 1]);
    await slow.close();
    expect(await Promise.all(waiting)).toEqual(Array(3).fill('status_unavailable'));
  });

  test.each([
    ['a web page', '<html>Sign in</html>'],
    ['bytes', Buffer.of(0xff, 0xd8, 0xff)],
    ['an unsigned list', 'eyJhbGciOiJub25lIn0.e30.'],
    ['too much', Buffer.alloc(5_000_000, 'e')],
  ])('a server that answers with %s is asked again once it has recovered', async (_name, body) => {
    const server = await serve();
    const issued = await server.mandate();
    server.answerWith((_req, res) => res.end(body));
    expect(await reasonAt(gateway, issued)).toBe('status_unavailable');
    server.answerWith();
    gateway.skip(3);
    expect((await logIn(gateway, { mandate: issued })).claims.sub).toBe(issued.holder.did);
  });
});

describe('with an impatient gateway', () => {
  const gateway = gatewayFor(() => testGateway({ outbound: { allowPrivate: true, timeoutMs: 200 } }));

  test.each(MISBEHAVIOUR)('a server that %s is given up on', async (_name, handler) => {
    const server = await serve();
    server.answerWith(handler);
    expect(await reasonAt(gateway, await server.mandate())).toBe('status_unavailable');
  });
});

describe('under best-effort', () => {
  const settings = { trust: { status: 'best-effort', statusCacheSeconds: 10 }, session: { recheckSeconds: 20 } };
  const gateway = gatewayFor(() => testGateway(settings));

  test('a list that no longer has the entry ends the session and refuses a login, where an outage does not', async () => {
    const [shrinking, failing] = [await serve({ format: 'token' }), await serve({ format: 'token' })];
    const held = await mandate({ status: shrinking.list.entry(100) });
    const logins = [
      await logIn(gateway, { mandate: held }),
      await logIn(gateway, { mandate: await failing.mandate() }),
    ];
    const { header, claims } = decode(shrinking.list.sign());
    const short = deepMergeJsonOverrides(claims, {
      status_list: { lst: deflateSync(Buffer.of(0)).toString('base64url') },
    });
    const list = signJws(header, short, (await pki()).seal.privateKey);
    shrinking.answerWith((_req, res) => res.end(list));
    failing.answerWith((_req, res) => res.writeHead(503).end());
    gateway.skip(21);

    const [ended, live] = await Promise.all(logins.map(({ tokens }) => refresh(gateway, tokens.refresh_token)));
    expect(ended.json).toMatchObject({ error: 'invalid_grant', reason: 'status_unavailable' });
    expect(live.status).toBe(200);
    expect(await reasonAt(gateway, held)).toBe('status_unavailable');
  });
});
