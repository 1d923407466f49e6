// The demo's purchase orders, which the user approves in the wallet. The marketplace stores each order's receipt; the
// gateway does not keep receipts.
import { hash } from 'node:crypto';
import { Router, type Request } from 'express';
import { LRUCache } from 'lru-cache';
import * as oidc from 'openid-client';
import { createSignerTrust } from '../eidas/signer-trust.js';
import { OFFLINE_FETCH } from '../http/outbound.js';
import { receiptPage } from '../pages/receipt.js';
import type { Approval, ReceiptVerdict } from '../index.js';
import { verifyReceipt } from '../receipt/check.js';
import type { SandboxDeps } from '../sandbox/deps.js';
import { NOOP_TELEMETRY } from '../telemetry/telemetry.js';
import { KeyRing } from '../tokens/signing-keys.js';
import type { DemoMarketplaceSession } from './marketplace-pages.js';
import { sendOrderReceiptPage } from './order-page.js';

/** Verifies receipts against the gateway key (`sealedBy`) and the root certificate that the demo marketplace trusts. */
export interface ReceiptChecker {
  sealedBy: string;
  rootPem: string;
  check(receipt: string, documents: { name: string; sha256: string }[]): Promise<ReceiptVerdict>;
}

interface OrderRoutesDeps {
  origin: string;
  receiptChecker: ReceiptChecker;
  getOidcConfiguration: () => Promise<oidc.Configuration>;
  findAccount: (req: Request) => DemoMarketplaceSession | undefined;
}

const DEMO_ORDER_TERMS_TEXT =
  'Featured listing\n\nThe offering is shown first in the catalogue for twelve months. This is only a demo.\n';
const DEMO_ORDER_DOCUMENT_HASHES = [{ name: 'terms.txt', sha256: hash('sha256', DEMO_ORDER_TERMS_TEXT) }];
const FIRST_ORDER_NUMBER = 1042;

const buildOrderApprovalDetails = (number: number): Approval[] => [
  {
    type: 'lear_approval',
    power: { function: 'ProductOffering', action: 'Create' },
    title: `Order ${number}: a featured listing`,
    fields: [
      { label: 'Offering', value: 'Weather station data' },
      { label: 'Price', value: '1,200 EUR a year' },
    ],
    documents: DEMO_ORDER_DOCUMENT_HASHES,
  },
];

/**
 * Creates the demo's receipt checker. A real app would call `checkReceipt` with certificate files, but the demo's root
 * certificate exists only in memory.
 */
export function createDemoReceiptChecker({ config: { trust, signingKeys }, authority }: SandboxDeps): ReceiptChecker {
  const sealedBy = new KeyRing(signingKeys).getSigningKey().kid;
  const signers = createSignerTrust(trust, { now: Date.now, outbound: OFFLINE_FETCH, telemetry: NOOP_TELEMETRY });
  return {
    sealedBy,
    rootPem: authority.root.pem,
    check: (receipt, documents) =>
      verifyReceipt(receipt, { trust, signers, sealedBy: [sealedBy], timestampRoots: [], documents }),
  };
}

export function createDemoPurchaseRoutes({
  origin,
  receiptChecker,
  getOidcConfiguration,
  findAccount,
}: OrderRoutesDeps): Router {
  const pendingOrders = new LRUCache<string, { account: DemoMarketplaceSession; number: number; verifier: string }>({
    max: 1000,
  });
  let nextNumber = FIRST_ORDER_NUMBER;
  const router = Router();

  router.post('/', async (req, res) => {
    const account = findAccount(req);
    if (!account) return res.redirect(303, '/');
    const [state, verifier, number] = [oidc.randomState(), oidc.randomPKCECodeVerifier(), nextNumber++];
    const address = await oidc.buildAuthorizationUrlWithPAR(await getOidcConfiguration(), {
      redirect_uri: `${origin}/orders/callback`,
      scope: 'openid',
      state,
      code_challenge: await oidc.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      id_token_hint: account.idToken,
      authorization_details: JSON.stringify(buildOrderApprovalDetails(number)),
    });
    pendingOrders.set(state, { account, number, verifier });
    res.redirect(303, address.href);
  });

  router.get('/callback', async (req, res) => {
    const address = new URL(req.originalUrl, origin);
    const expectedState = address.searchParams.get('state') ?? '';
    const order = pendingOrders.get(expectedState);
    if (!order || order.account !== findAccount(req) || address.searchParams.has('error')) {
      return res.redirect('/?order=none');
    }
    pendingOrders.delete(expectedState);

    const oidcConfiguration = await getOidcConfiguration();
    const checks = { expectedState, pkceCodeVerifier: order.verifier };
    const { access_token: token } = await oidc.authorizationCodeGrant(oidcConfiguration, address, checks);
    const response = await oidc.fetchProtectedResource(
      oidcConfiguration,
      token,
      new URL(`${oidcConfiguration.serverMetadata().issuer}/oidc/receipt`),
      'GET',
    );
    if (!response.ok) return res.redirect('/?order=none');
    order.account.receipts.set(String(order.number), await response.text());
    // The approval's session is no longer needed. Revoking its token makes the gateway delete its copy of the receipt.
    await oidc.tokenRevocation(oidcConfiguration, token);
    res.redirect(`/orders/${order.number}`);
  });

  router.get('/terms.txt', (_req, res) => res.attachment('terms.txt').send(DEMO_ORDER_TERMS_TEXT));
  router.get('/root.pem', (_req, res) => res.attachment('root.pem').send(receiptChecker.rootPem));

  router.get('/:number{/:file}', async (req, res) => {
    const { number, file } = req.params;
    const receipt = findAccount(req)?.receipts.get(number);
    if (receipt === undefined) return res.redirect('/');
    if (file === 'receipt.jwt') return res.attachment(file).type('application/jwt').send(receipt);
    const verdict = await receiptChecker.check(receipt, DEMO_ORDER_DOCUMENT_HASHES);
    if (file === undefined) return sendOrderReceiptPage(res, { number, verdict, sealedBy: receiptChecker.sealedBy });
    res.type('html').send(receiptPage(verdict));
  });

  return router;
}
