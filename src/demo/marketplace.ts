// The demo marketplace's login: an ordinary OpenID Connect client with no wallet-specific code.
import { parse } from 'cookie';
import { Router, type Request } from 'express';
import { decodeJwt } from 'jose';
import { LRUCache } from 'lru-cache';
import * as oidc from 'openid-client';
import type { SessionClaims } from '../index.js';
import type { DemoClientRegistration } from './settings.js';
import { sendAccountPage, sendWelcomePage, type DemoMarketplaceSession } from './marketplace-pages.js';
import { createDemoPurchaseRoutes, type ReceiptChecker } from './orders.js';

const COOKIE_OPTIONS = { httpOnly: true, sameSite: 'lax' } as const;
const LOGIN_FAILURE_MESSAGES = new Map([
  ['cancelled', 'You cancelled the login. Nothing was shared.'],
  ['failed', 'That login could not be finished. Please start again.'],
]);

export function createMarketplaceRoutes(
  origin: string,
  { issuer, clientId, clientSecret }: DemoClientRegistration,
  receiptChecker: ReceiptChecker,
): Router {
  // Cookie names include the port, because browsers share cookies across ports and two demos may run at the same time.
  const cookiePrefix = `marketplace_${new URL(origin).port}`;
  const accounts = new LRUCache<string, DemoMarketplaceSession>({ max: 1000 });
  const readCookies = (req: Request): Record<string, string | undefined> => parse(req.headers.cookie ?? '');
  const getSessionId = (req: Request): string => readCookies(req)[cookiePrefix] ?? '';

  let discovered: oidc.Configuration | undefined;
  const getOidcConfiguration = async (): Promise<oidc.Configuration> =>
    (discovered ??= await oidc.discovery(new URL(issuer), clientId, clientSecret, undefined, {
      execute: [oidc.allowInsecureRequests],
    }));

  const router = Router().use(
    '/orders',
    createDemoPurchaseRoutes({
      origin,
      receiptChecker,
      getOidcConfiguration,
      findAccount: (req) => accounts.get(getSessionId(req)),
    }),
  );

  router.get('/', (req, res) => {
    const account = accounts.get(getSessionId(req));
    if (account) sendAccountPage(res, account, req.query.order === 'none' ? 'No order was placed.' : undefined);
    else sendWelcomePage(res, LOGIN_FAILURE_MESSAGES.get(req.query.login as string));
  });

  router.get('/login', async (_req, res) => {
    const [state, codeVerifier] = [oidc.randomState(), oidc.randomPKCECodeVerifier()];
    const address = oidc.buildAuthorizationUrl(await getOidcConfiguration(), {
      redirect_uri: `${origin}/callback`,
      scope: 'openid profile email',
      resource: `${origin}/api`,
      state,
      code_challenge: await oidc.calculatePKCECodeChallenge(codeVerifier),
      code_challenge_method: 'S256',
    });
    res.cookie(`${cookiePrefix}_${state}`, codeVerifier, { ...COOKIE_OPTIONS, path: '/callback', maxAge: 3_600_000 });
    res.redirect(address.href);
  });

  router.get('/callback', async (req, res) => {
    const address = new URL(req.originalUrl, origin);
    const expectedState = address.searchParams.get('state') ?? '';
    const pkceCodeVerifier = readCookies(req)[`${cookiePrefix}_${expectedState}`];
    if (!pkceCodeVerifier) return res.redirect('/?login=failed');
    try {
      res.clearCookie(`${cookiePrefix}_${expectedState}`, { path: '/callback' });
      const tokens = await oidc.authorizationCodeGrant(await getOidcConfiguration(), address, {
        expectedState,
        pkceCodeVerifier,
      });
      const { name, email } = tokens.claims() as { name?: string; email?: string };
      const { access_token: token, id_token: idToken = '' } = tokens;
      const sessionId = oidc.randomState();
      accounts.set(sessionId, {
        name,
        email,
        token,
        idToken,
        claims: decodeJwt<SessionClaims>(token),
        receipts: new Map(),
      });
      res.cookie(cookiePrefix, sessionId, COOKIE_OPTIONS).redirect('/');
    } catch (error) {
      const cancelled = error instanceof oidc.AuthorizationResponseError && error.error === 'access_denied';
      res.redirect(`/?login=${cancelled ? 'cancelled' : 'failed'}`);
    }
  });

  router.post('/logout', async (req, res) => {
    const account = accounts.get(getSessionId(req));
    if (!account) return res.redirect(303, '/');
    accounts.delete(getSessionId(req));
    const parameters = { id_token_hint: account.idToken, post_logout_redirect_uri: `${origin}/` };
    res.clearCookie(cookiePrefix).redirect(303, oidc.buildEndSessionUrl(await getOidcConfiguration(), parameters).href);
  });

  return router;
}
