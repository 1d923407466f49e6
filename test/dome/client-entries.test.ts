import { indexClients } from '../../src/oidc/clients/client-index.js';
import { CLIENT_DEFAULTS } from '../../src/oidc/clients/client.js';
import { parseDomeClientList } from '../../src/oidc/clients/dome-client-list.js';
import { parseScopesExpandingAliases } from '../../src/oidc/scope.js';
import { newHolder } from '../support/wallet.js';

const dome = newHolder();

test('the dome profile loosens only scopes that name the credential', () => {
  expect(parseScopesExpandingAliases({ profile: 'dome' }, 'email openid_learcredential')).toEqual([
    'email',
    'openid',
    'learcredential',
  ]);
});

test.each([
  ['private_key_jwt', 'app'],
  ['none', undefined],
])('the key in the jwks_uri of a client with the method %s names %s', (method, expected) => {
  const own = { client_id: 'app', token_endpoint_auth_method: method, jwks_uri: `https://a.test/oidc/did/${dome.did}` };
  expect(indexClients([], [{ ...CLIENT_DEFAULTS, ...own }]).byDidKey.get(dome.did)?.client_id).toBe(expected);
});

describe("DOME's list", () => {
  const usual = { clientId: 'app', clientAuthenticationMethods: ['none'], requireProofKey: true };
  const read = (entry) => parseDomeClientList(Buffer.from(JSON.stringify({ clients: [{ ...usual, ...entry }] })));

  test('has to have clients', () => {
    expect(() => parseDomeClientList(Buffer.from('other: []'))).toThrow('has no `clients` list');
  });

  test('may leave out a list, have an empty item, or have a url that is none', () => {
    const grants = { authorizationGrantTypes: ['authorization_code'] };
    expect(read({ ...grants, redirectUris: ['', 'https://app.test/cb'], url: 'app.test' })).toMatchObject({
      clients: [{ redirect_uris: ['https://app.test/cb'], post_logout_redirect_uris: [], client_uri: undefined }],
      warnings: [],
    });
  });

  test.each([
    [{ redirectUris: ['https://app.test/a b'] }, /must be percent-encoded/],
    [{ redirectUris: ['https://app.test/#cb'] }, /must not have a fragment/],
    [{ clientSecret: 1234 }, /clientSecret: must be text; put it in quotes/],
    [{ requireProofKey: 1 }, /requireProofKey: .*boolean/],
  ])('skips an entry with %j', (entry, why) => expect(read(entry).skipped).toEqual([expect.stringMatching(why)]));
});
