// Rare answers of wallets, each of which one condition alone decides.
import { buildVpFormatsSupported } from '../../src/presentation/dcql.js';
import { gatewayFor, SHOP, testGateway } from '../support/gateway.js';
import { attempt } from '../support/login.js';
import { mandate, statusServer } from '../support/mandates.js';
import { newHolder } from '../support/wallet.js';

const client = { ...SHOP, client_id: 'dome', wallet: { profiles: ['dome'] } };
const gateway = gatewayFor(() => testGateway({ clients: [SHOP, client] }));

async function answerTo(options) {
  const { status, json } = (await attempt(gateway, options)).answer;
  return `${status} ${json.reason}`;
}

test("DOME's wallets get the status by which they word a refusal", async () => {
  const list = await statusServer({ format: 'token' });
  const suspended = await list.mandate();
  suspended.suspend();
  expect(await answerTo({ client, mandate: suspended }).finally(list.close)).toBe('403 credential_suspended');
  expect(await answerTo({ client, mandate: await mandate({ mandate: { mandator: undefined } }) })).toBe(
    '400 malformed',
  );
});

test("another's key is told from a bad signature by iss, even where iss is otherwise not checked", async () => {
  const stolen = { ...(await mandate()), holder: newHolder() };
  expect(await answerTo({ client, mandate: stolen, header: { kid: undefined } })).toBe('401 holder_mismatch');
});

test('a kid with a DID that names no key is not the holder', async () => {
  expect(await answerTo({ header: { kid: 'did:example:ana#key' } })).toBe('400 holder_mismatch');
});

test('ES256K is offered for a holder of an SD-JWT, and not for its issuer', () => {
  const offered = buildVpFormatsSupported(['dc+sd-jwt'])['dc+sd-jwt'];
  expect(offered['kb-jwt_alg_values']).toContain('ES256K');
  expect(offered['sd-jwt_alg_values']).not.toContain('ES256K');
});

test('the status of a login that does not exist is gone', async () => {
  expect((await gateway.send(`/login/${'a'.repeat(22)}/status`)).json).toEqual({ state: 'gone', secondsLeft: 0 });
});

test('a key-binding JWT of another typ is malformed', async () => {
  const { answer } = await attempt(gateway, {
    mandate: await mandate({ format: 'dc+sd-jwt' }),
    header: { typ: 'JWT' },
  });
  expect(answer.json).toMatchObject({ reason: 'malformed', error_description: expect.stringContaining('kb+jwt') });
});
