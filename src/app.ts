// The composition root: creates each service of the gateway once and passes it its dependencies.
import type { RequestListener } from 'node:http';
import { Router } from 'express';
import type { Clock } from './common/clock.js';
import { buildCredentialVerifierOptions } from './config/relying-party.js';
import { summarizeTrustForReceipt } from './config/receipts.js';
import type { Config } from './config/schema.js';
import { computeTrustFingerprint } from './config/trust-fingerprint.js';
import { listClientsWithConfigPaths } from './config/sites.js';
import { createWalletOptionsResolver } from './config/wallet-options.js';
import { shortJsonDigest } from './credential/dependencies/model.js';
import type { CredentialVerifier } from './credential/verdict.js';
import { createCredentialVerifier } from './credential/verifier.js';
import { createSignerTrust } from './eidas/signer-trust.js';
import { createForwardAuthHandler } from './gate/forward-auth.js';
import { DocumentRollbackDetector } from './http/document-history.js';
import type { OutboundFetch } from './http/outbound.js';
import { parseIssuerUrl } from './http/issuer-url.js';
import { LoginCookies } from './login/cookies.js';
import { LoginStore } from './login/login-store.js';
import { PresentationRequestFactory } from './login/presentation-requests.js';
import { ServedRequestObjectStore } from './login/served-requests.js';
import { LogoutOutbox } from './backchannel/logout-outbox.js';
import { createLogoutSender, listBackchannelLogoutClientIds } from './backchannel/logout-sender.js';
import { ClientKeyResolver } from './oidc/clients/client-keys.js';
import type { Client } from './oidc/clients/client.js';
import { createLargeTokenWarner } from './oidc/grants/large-token-warning.js';
import type { ProviderDeps } from './oidc/deps.js';
import { PushedRequestStore } from './oidc/endpoints/pushed-request-store.js';
import { ClientRegistry } from './oidc/clients/registry.js';
import { createSsrfGuardedFetch } from './outbound/guarded-fetch.js';
import { createPageRenderer } from './pages/index.js';
import { getClientIpv4OrIpv6Prefix, createTrustedProxyCheck } from './server/client-address.js';
import { createGatewayHttpHandler, FORWARD_AUTH_PATH } from './server/handler.js';
import type { ReadinessAndMetricsProbes } from './server/probes.js';
import { createRateLimiter } from './server/rate-limits.js';
import { getOrAssignRequestId } from './server/request-id.js';
import { createAccessTokenAuthenticator } from './tokens/authenticator.js';
import { CallerCache } from './tokens/caller-cache.js';
import { createBearerOrDpopAuthenticator } from './tokens/bearer.js';
import { AuthorizationCodeStore } from './tokens/authorization-codes.js';
import { createDpopVerifier, type ConsumeOnceWithQuota } from './tokens/dpop.js';
import { KeyRing } from './tokens/signing-keys.js';
import { ReceiptStore } from './session/receipt-store.js';
import { SessionStore, type SessionHooks } from './session/session-store.js';
import { createRefreshTokenCleanupHooks } from './tokens/refresh-index.js';
import { RefreshTokenStore } from './tokens/refresh-tokens.js';
import { StorageQuota } from './quota/quota.js';
import { SsoSessionStore } from './session/sso-session-store.js';
import { TokenService } from './tokens/token-service.js';
import { createDependencyCleanupHooks, createRevalidation, type RevalidationService } from './revalidation/index.js';
import { createProtectedSites } from './sites/index.js';
import { hasSitePathPrefix, SITE_ENDPOINT_PATH_PREFIX } from './sites/site.js';
import { openStore } from './store/index.js';
import type { Store } from './store/store.js';
import type { Telemetry } from './telemetry/telemetry.js';

interface GatewayRuntimeDeps {
  now: Clock;
  telemetry: Telemetry;
  metrics: ReadinessAndMetricsProbes['metrics'];
  /** Returns false once the process has begun to shut down. */
  isServing: () => boolean;
  /** Wrappers that the sandbox uses to serve its own status lists in-process and to record verification results. */
  decorators?: {
    outbound(real: OutboundFetch): OutboundFetch;
    verifier<Real extends CredentialVerifier>(real: Real): Real;
  };
}

interface CoreServices {
  now: Clock;
  telemetry: Telemetry;
  store: Store;
  outbound: OutboundFetch;
  verifier: CredentialVerifier;
  keys: KeyRing;
  tokens: TokenService;
  quota: StorageQuota;
  sessions: SessionStore;
  revalidation: RevalidationService;
}

export interface Gateway {
  handler: RequestListener;
  verifier: CredentialVerifier;
  findClient(id: string): Client | undefined;
  close(): Promise<void>;
}

/** Creates the session store with its hooks. The `sessions` command creates no sessions, so it passes no `onBegin`. */
export function createSessionStoreAndOutbox(
  { clients }: Config,
  { store, quota, now }: Pick<CoreServices, 'store' | 'quota' | 'now'>,
  onBegin?: SessionHooks['onBegin'],
): { sessions: SessionStore; outbox: LogoutOutbox } {
  const outbox = new LogoutOutbox({ store, quota, now, clientIds: listBackchannelLogoutClientIds(clients) });
  // The outbox comes last, because its message makes the leader replica read the new session's dependency record.
  const hooks = [
    { onBegin },
    createRefreshTokenCleanupHooks(store, quota),
    createDependencyCleanupHooks(store, quota, now),
    outbox,
  ];
  return { sessions: new SessionStore(store, now, quota, hooks), outbox };
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- the type would repeat much of `ProviderDeps`
function createTokenAndSessionServices({
  now,
  telemetry,
  store,
  keys,
  tokens,
  quota,
  sessions,
  revalidation,
}: CoreServices) {
  const { sessionStatusCache } = revalidation;
  const callers = new CallerCache(sessionStatusCache, telemetry.metrics);
  const authenticator = createAccessTokenAuthenticator({ tokens, callers, now });
  const consumeOnce: ConsumeOnceWithQuota = (key, ttlSeconds, quotaOwner, options) =>
    quota.consumeOnce(quotaOwner, `once:${key}`, ttlSeconds, options);
  const dpop = createDpopVerifier({ consumeOnce, now });
  return {
    keys,
    tokens,
    sessions,
    sessionStatusCache,
    callers,
    authenticator,
    consumeOnce,
    warnIfTokenLarge: createLargeTokenWarner(telemetry.log),
    dpop,
    authenticateRequest: createBearerOrDpopAuthenticator({ authenticator, dpop }),
    receipts: new ReceiptStore(store, quota),
    ssoSessions: new SsoSessionStore(store, quota),
    codes: new AuthorizationCodeStore(store, now, quota),
    refreshTokens: new RefreshTokenStore(store, now, quota),
  };
}

function createProviderDeps(
  config: Config,
  services: CoreServices,
  httpServices: Pick<ProviderDeps, 'sendPage' | 'getRequestId'>,
): ProviderDeps & { callers: CallerCache } {
  const { now, telemetry, store, outbound, verifier, keys, quota } = services;
  const { wallet } = config;
  const issuerUrl = parseIssuerUrl(config.issuer);
  const registry = new ClientRegistry(
    { ...config, clients: listClientsWithConfigPaths(config).map(({ client }) => client) },
    outbound,
    telemetry.log,
  );
  const walletOptions = createWalletOptionsResolver(config);
  return {
    ...createTokenAndSessionServices(services),
    ...httpServices,
    issuerUrl,
    now,
    telemetry,
    outbound,
    cookies: new LoginCookies(issuerUrl),
    logins: new LoginStore(wallet.requestSeconds, { store, keys, now, quota }),
    presentationRequests: new PresentationRequestFactory(
      (id) => walletOptions(id === undefined ? undefined : registry.find(id)?.wallet),
      issuerUrl,
      keys,
    ),
    presentations: { verifier, now, leewaySeconds: wallet.leewaySeconds },
    registry,
    servedRequests: new ServedRequestObjectStore({ store, now, quota }),
    pushedRequests: new PushedRequestStore({ store, now, quota }),
    clientKeys: new ClientKeyResolver({ outbound, now, metrics: telemetry.metrics }),
    config,
    receiptTrustSummary: summarizeTrustForReceipt({ ...config.trust, extraTypes: wallet.extraTypes }),
  };
}

export async function createGateway(config: Config, runtime: GatewayRuntimeDeps): Promise<Gateway> {
  const { now, telemetry, metrics, isServing, decorators } = runtime;
  const { log } = telemetry;
  const network = createSsrfGuardedFetch(config.outbound, telemetry);
  const outbound = decorators?.outbound(network) ?? network;
  const trustSettings = { ...config.trust, extraTypes: config.wallet.extraTypes };
  const trustFingerprint = computeTrustFingerprint(trustSettings);
  const pages = createPageRenderer({ basePath: parseIssuerUrl(config.issuer).basePath, branding: config.branding });
  const sitePages = createPageRenderer({ basePath: SITE_ENDPOINT_PATH_PREFIX, branding: config.branding });
  const keys = new KeyRing(config.signingKeys);
  const tokens = new TokenService(config.issuer, keys, now);
  const logoutSender = createLogoutSender(config.clients, { tokens, outbound, telemetry });
  const replicaGroup = shortJsonDigest([trustFingerprint, [...logoutSender.clientIds].sort()]);
  const store = await openStore(config.store, { now, telemetry, group: replicaGroup });
  const history = new DocumentRollbackDetector({ now, log, store });
  const signers = createSignerTrust(config.trust, { now, outbound, telemetry, history });
  const credentialVerifier = createCredentialVerifier(buildCredentialVerifierOptions(config), {
    signers,
    outbound,
    now,
    telemetry,
    trustFingerprint,
    history,
  });
  const verifier = decorators?.verifier(credentialVerifier) ?? credentialVerifier;
  const isTrustedProxy = createTrustedProxyCheck(config.trustedProxies);
  const quota = new StorageQuota(store, now, {
    ...config.storeBudget,
    maxPendingLogins: config.maxPendingLogins,
    getClientNetwork: (req) => getClientIpv4OrIpv6Prefix(req, isTrustedProxy),
    log,
  });
  const { sessions, outbox } = createSessionStoreAndOutbox(
    config,
    { store, quota, now },
    async (session, dependencies) => {
      if (dependencies) await revalidation.saveDependencies(session, dependencies);
    },
  );
  const { recheckSeconds, graceSeconds = recheckSeconds } = config.session;
  const revalidation: RevalidationService = createRevalidation(
    { recheckSeconds, graceSeconds },
    { store, quota, sessions, outbox, verifier, logoutSender, replicaGroup, now, telemetry },
  );
  const rateLimiter = createRateLimiter({ store, rateLimit: config.rateLimit, isTrustedProxy, now, log });
  const provider = createProviderDeps(
    config,
    { now, telemetry, store, outbound, verifier, keys, tokens, quota, sessions, revalidation },
    {
      sendPage: (req, ...page) => (hasSitePathPrefix(req) ? sitePages : pages).send(req, ...page),
      getRequestId: (req) => getOrAssignRequestId(req, isTrustedProxy),
    },
  );

  const isAppOrigin = (origin: string): boolean => provider.registry.hasOrigin(origin);
  const sites = createProtectedSites(
    { ...provider, verifier, isAppOrigin, gate: config.gate },
    config.gate.sites,
    sitePages,
  );

  // The EU trusted lists load in the background because that is slow. /readyz reports unready until they have loaded.
  signers.start().catch((error: unknown) => log.error({ error }, 'trust could not be loaded'));
  await provider.registry.reload();

  const readiness: ReadinessAndMetricsProbes['readiness'] = {
    serving: isServing,
    store: () =>
      store.ping().then(
        () => true,
        () => false,
      ),
    trust: () => signers.ready(),
    clients: () => provider.registry.allListsLoaded,
  };
  return {
    handler: createGatewayHttpHandler({
      ...provider,
      forwardAuth: createForwardAuthHandler({
        ...provider,
        options: config.gate,
        prefix: FORWARD_AUTH_PATH,
        isAppOrigin,
        findSiteGuard: sites.findGuard,
      }),
      assets: pages.assets,
      ...sites.routeDeps,
      siteAssets: Router().use(SITE_ENDPOINT_PATH_PREFIX, sitePages.assets),
      probes: { readiness, metrics },
      rateLimiter,
    }),
    verifier,
    findClient: (id) => provider.registry.find(id),
    async close() {
      provider.registry.close();
      await revalidation.close();
      network.close();
      await Promise.all([signers.close(), store.close()]);
    },
  };
}
