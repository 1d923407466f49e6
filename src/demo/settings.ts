// The demo's gateway settings, which use only public options. The sandbox adds the keys, the trust anchor and the
// wallet.
import type { SandboxSettings } from '../sandbox/testing.js';

export interface DemoClientRegistration {
  issuer: string;
  clientId: string;
  clientSecret: string;
}

const PRODUCT_OFFERINGS_API_PATH = '/api/catalog/productOffering';

export const buildDemoSettings = (
  origin: string,
  { clientId, clientSecret }: DemoClientRegistration,
): SandboxSettings => ({
  session: { accessTokenSeconds: 3600 },
  wallet: { digitalCredentials: false },
  clients: [
    {
      client_id: clientId,
      client_secret: clientSecret,
      client_name: 'Demo Marketplace',
      redirect_uris: [`${origin}/callback`, `${origin}/orders/callback`],
      approvals: true,
      post_logout_redirect_uris: [`${origin}/`],
      resources: [`${origin}/api`],
      requires: { powers: [{ function: 'ProductOffering', action: 'Create' }] },
    },
  ],
  gate: {
    audiences: [`${origin}/api`],
    rules: [
      { path: PRODUCT_OFFERINGS_API_PATH, methods: ['POST'], power: { function: 'ProductOffering', action: 'Create' } },
      {
        path: PRODUCT_OFFERINGS_API_PATH,
        methods: ['DELETE'],
        power: { function: 'ProductOffering', action: 'Delete' },
      },
      { path: PRODUCT_OFFERINGS_API_PATH, methods: ['GET'], allow: 'authenticated' },
    ],
  },
  branding: { name: 'LEAR Gateway' },
});
