import { SPA } from '../support/clients.js';
import { gatewayFor, newKeyPem, SHOP, testGateway } from '../support/gateway.js';

const rsa = newKeyPem('rsa', { modulusLength: 2048 });
const gateway = gatewayFor(() =>
  testGateway({ clients: [SHOP, SPA], signingKeys: ['signing.pem', 'rsa.pem'] }, { 'rsa.pem': rsa }),
);

test('discovery names each endpoint under the issuer, whatever the headers say', async () => {
  const headers = { 'x-forwarded-host': 'elsewhere.test', 'x-forwarded-proto': 'https' };
  const { json } = await gateway.send('/.well-known/openid-configuration', { headers });
  const at = (name) => `${gateway.issuer}/oidc/${name}`;
  expect(json).toMatchObject({
    issuer: gateway.issuer,
    authorization_endpoint: at('authorize'),
    token_endpoint: at('token'),
    jwks_uri: at('jwks'),
    userinfo_endpoint: at('userinfo'),
    introspection_endpoint: at('introspect'),
    revocation_endpoint: at('revoke'),
    end_session_endpoint: at('logout'),
    response_types_supported: ['code'],
    code_challenge_methods_supported: ['S256'],
    id_token_signing_alg_values_supported: ['ES256', 'RS256'],
    authorization_response_iss_parameter_supported: true,
  });
  expect((await gateway.send('/.well-known/oauth-authorization-server')).json).toEqual(json);
});

test('the key set has every key, and no private part', async () => {
  const { keys } = (await gateway.send('/oidc/jwks')).json;
  expect(keys.map((key) => Object.keys(key).sort().join())).toEqual(['alg,crv,kid,kty,use,x,y', 'alg,e,kid,kty,n,use']);
  expect(keys[0].kid).toMatch(/^did:key:zDn/);
});

describe('CORS', () => {
  const preflight = (path, origin) =>
    gateway.send(path, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-method': 'POST', 'access-control-request-headers': 'authorization' },
    });

  test.each(['/oidc/token', '/oidc/userinfo', '/oidc/revoke'])(
    "%s is open to a client's origin alone",
    async (path) => {
      const { status, headers } = await preflight(path, 'https://spa.test');
      expect(status).toBe(204);
      expect(Object.fromEntries(headers)).toMatchObject({
        'access-control-allow-origin': 'https://spa.test',
        'access-control-allow-headers': 'authorization',
        vary: 'Origin',
      });
      expect(headers.has('access-control-allow-credentials')).toBe(false);
      expect((await preflight(path, 'https://spa.test.evil.test')).headers.has('access-control-allow-origin')).toBe(
        false,
      );
    },
  );

  test('a browser app can read an error too', async () => {
    const { status, headers } = await gateway.post('/oidc/token', {}, { origin: 'https://spa.test' });
    expect([status, headers.get('access-control-allow-origin')]).toEqual([400, 'https://spa.test']);
  });

  test.each(['/.well-known/openid-configuration', '/oidc/jwks'])('%s is open to all', async (path) => {
    const { headers } = await gateway.send(path, { headers: { origin: 'https://anyone.test' } });
    expect(headers.get('access-control-allow-origin')).toBe('*');
  });

  test.each(['/oidc/authorize', '/oidc/logout', '/login/x/status'])('%s, which reads cookies, is not', async (path) => {
    expect((await preflight(path, 'https://spa.test')).headers.has('access-control-allow-origin')).toBe(false);
  });
});

test('discovery offers introspection to no public client', async () => {
  const { json } = await gateway.send('/.well-known/openid-configuration');
  expect(json.token_endpoint_auth_methods_supported).toContain('none');
  expect(json.introspection_endpoint_auth_methods_supported).not.toContain('none');
});
