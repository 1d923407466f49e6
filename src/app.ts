// The composition root: every part is made here, once, and handed what it needs.
import type { RequestListener } from 'node:http';
import type { Clock } from './common/clock.js';
import { verifierOptions } from './config/relying-party.js';
import { statedTrust } from './config/receipts.js';
import type { Config } from './config/schema.js';
import { nameOfTrust } from './config/trust-fingerprint.js';
import { placedClients } from './config/sites.js';
import { rememberedWalletOptions } from './config/wallet-options.js';
import { shortDigest } from './credential/dependencies/model.js';
import type { Verifier } from './credential/verdict.js';
import { credentialVerifier } from './credential/verifier.js';
import { createSignerTrust } from './eidas/signer-trust.js';
import { createForwardAuth } from './gate/forward-auth.js';
import { DocumentHistory } from './http/document-history.js';
import type { Outbound } from './http/outbound.js';
import { siteOf } from './http/issuer-url.js';
import { Cookies } from './login/cookies.js';
import { Logins } from './login/login-store.js';
import type { Pending } from './quota/pending-quota.js';
import { Requests } from './login/presentation-requests.js';
import { ServedRequests } from './login/served-requests.js';
import { logoutReceivers } from './backchannel/logout-sender.js';
import { ClientKeys } from './oidc/clients/client-keys.js';
import type { Client } from './oidc/clients/client.js';
import { watchTokenSizes } from './oidc/grants/large-token-warning.js';
import type { AllParts, Settings } from './oidc/deps.js';
import { PushedRequests } from './oidc/endpoints/pushed-request-store.js';
import { Registry } from './oidc/clients/registry.js';
import { createOutbound } from './outbound/guarded-fetch.js';
import { createPages } from './pages/index.js';
import { clientNetwork, trustProxies } from './server/client-address.js';
import { createHandler, GATE_PATH } from './server/handler.js';
import { createPending } from './quota/pending-logins.js';
import type { Probes } from './server/probes.js';
import { createRateLimits } from './server/rate-limits.js';
import { requestId } from './server/request-id.js';
import { createAuthenticator } from './tokens/authenticator.js';
import { createBearer } from './tokens/bearer.js';
import { Codes } from './tokens/authorization-codes.js';
import { createDpop, type SpendAtCharge } from './tokens/dpop.js';
import { KeyRing } from './tokens/signing-keys.js';
import { Receipts } from './session/receipt-store.js';
import { RefreshTokens } from './tokens/refresh-tokens.js';
import { Shares } from './quota/quota.js';
import { SignOns } from './session/sso-session-store.js';
import { Tokens } from './tokens/token-service.js';
import { createUpkeep, type Upkeep } from './revalidation/index.js';
import { createSites } from './sites/index.js';
import { isOnSite, SITE_PREFIX } from './sites/site.js';
import { openStore } from './store/index.js';
import type { Store } from './store/store.js';
import type { Telemetry } from './telemetry/telemetry.js';

interface Surroundings {
  now: Clock;
  telemetry: Telemetry;
  metrics: Probes['metrics'];
  /** False once the process has begun to shut down. */
  serving: () => boolean;
  /** A sandbox answers for its own lists, and watches the verdicts. */
  around?: { outbound(real: Outbound): Outbound; verifier<Real extends Verifier>(real: Real): Real };
}

interface Services {
  now: Clock;
  telemetry: Telemetry;
  store: Store;
  outbound: Outbound;
  verifier: Verifier;
  keys: KeyRing;
  tokens: Tokens;
  shares: Shares;
  upkeep: Upkeep;
}

export interface Gateway {
  handler: RequestListener;
  verifier: Verifier;
  findClient(id: string): Client | undefined;
  close(): Promise<void>;
}

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type -- it would repeat most of `AllParts`
function sessionParts({ now, telemetry, store, keys, tokens, shares, upkeep }: Services) {
  const { sessions, rechecks } = upkeep;
  const authenticator = createAuthenticator({ tokens, rechecks, now, metrics: telemetry.metrics });
  const spendOnce: SpendAtCharge = (key, ttlSeconds, payer, options) =>
    shares.spendOnce(payer, `once:${key}`, ttlSeconds, options);
  const dpop = createDpop({ spendOnce, now });
  return {
    keys,
    tokens,
    sessions,
    rechecks,
    authenticator,
    spendOnce,
    noteTokenSize: watchTokenSizes(telemetry.log),
    dpop,
    callerOf: createBearer({ authenticator, dpop }),
    receipts: new Receipts(store, shares),
    signOns: new SignOns(store, shares),
    codes: new Codes(store, now, shares),
    refreshTokens: new RefreshTokens(store, now, shares),
  };
}

const settingsOf = ({ session, wallet, machines, receipts, trust }: Config): Settings => ({
  sessionSeconds: session.lifetimeSeconds,
  accessTokenSeconds: session.accessTokenSeconds,
  refreshGraceSeconds: session.refreshGraceSeconds,
  domeRefreshGraceSeconds: session.domeRefreshGraceSeconds,
  webWallets: wallet.webWallets,
  walletProfiles: wallet.profiles,
  transactionData: wallet.transactionData,
  timestampUrl: receipts.timestampUrl,
  statedTrust: statedTrust({ ...trust, extraTypes: wallet.extraTypes }),
  openToMachines: machines.open,
  emailTrust: { emailDomains: trust.emailDomains, trustStatedEmail: trust.trustStatedEmail },
});

function providerOf(
  config: Config,
  services: Services,
  { pending, ...edge }: Pick<AllParts, 'sendPage' | 'requestIdOf'> & { pending: Pending },
): AllParts {
  const { now, telemetry, store, outbound, verifier, keys, shares } = services;
  const { wallet } = config;
  const site = siteOf(config.issuer);
  const registry = new Registry(
    { ...config, clients: placedClients(config).map(({ client }) => client) },
    outbound,
    telemetry.log,
  );
  const walletOptions = rememberedWalletOptions(config);
  return {
    ...sessionParts(services),
    ...edge,
    site,
    now,
    telemetry,
    outbound,
    cookies: new Cookies(site),
    logins: new Logins(wallet.requestSeconds, { store, keys, now, shares, pending }),
    requests: new Requests((id) => walletOptions(id === undefined ? undefined : registry.find(id)?.wallet), site, keys),
    presentations: { verifier, now, leewaySeconds: wallet.leewaySeconds },
    registry,
    servedRequests: new ServedRequests({ store, now, pending }),
    pushedRequests: new PushedRequests({ store, now, shares, pending }),
    clientKeys: new ClientKeys({ outbound, now, metrics: telemetry.metrics }),
    settings: settingsOf(config),
  };
}

export async function createGateway(config: Config, surroundings: Surroundings): Promise<Gateway> {
  const { now, telemetry, metrics, serving, around } = surroundings;
  const { log } = telemetry;
  const network = createOutbound(config.outbound, telemetry);
  const outbound = around?.outbound(network) ?? network;
  const judging = { ...config.trust, extraTypes: config.wallet.extraTypes };
  const settings = nameOfTrust(judging);
  const pages = createPages({ basePath: siteOf(config.issuer).basePath, branding: config.branding });
  const sitePages = createPages({ basePath: SITE_PREFIX, branding: config.branding });
  const keys = new KeyRing(config.signingKeys);
  const tokens = new Tokens(config.issuer, keys, now);
  const receivers = logoutReceivers(config.clients, { tokens, outbound, telemetry });
  const group = shortDigest([settings, [...receivers.clientIds].sort()]);
  const store = await openStore(config.store, { now, telemetry, group });
  const history = new DocumentHistory({ now, log, store });
  const signers = createSignerTrust(config.trust, { now, outbound, telemetry, history });
  const judge = credentialVerifier(verifierOptions(config), { signers, outbound, now, telemetry, settings, history });
  const verifier = around?.verifier(judge) ?? judge;
  const shares = new Shares(store, now, config.storeBudget.organizationMegabytes);
  const { recheckSeconds, graceSeconds = recheckSeconds } = config.session;
  const upkeep = createUpkeep(
    { recheckSeconds, graceSeconds },
    { store, shares, verifier, receivers, group, now, telemetry },
  );
  const trusts = trustProxies(config.trustedProxies);
  const limits = createRateLimits({ store, rateLimit: config.rateLimit, trusts, now, log });
  const provider = providerOf(
    config,
    { now, telemetry, store, outbound, verifier, keys, tokens, shares, upkeep },
    {
      sendPage: (req, ...page) => (isOnSite(req) ? sitePages : pages).send(req, ...page),
      pending: createPending(config, { store, now, log, networkOf: (req) => clientNetwork(req, trusts) }),
      requestIdOf: (req) => requestId(req, trusts),
    },
  );

  const isAppOrigin = (origin: string): boolean => provider.registry.hasOrigin(origin);
  const sites = createSites({ ...provider, verifier, isAppOrigin, gate: config.gate }, config.gate.sites, sitePages);

  // Loading the EU lists takes a while, during which /readyz says so.
  signers.start().catch((error: unknown) => log.error({ error }, 'trust could not be loaded'));
  await provider.registry.reload();

  const readiness: Probes['readiness'] = {
    serving,
    store: () =>
      store.ping().then(
        () => true,
        () => false,
      ),
    trust: () => signers.ready(),
    clients: () => provider.registry.complete,
  };
  return {
    handler: createHandler({
      provider,
      gate: createForwardAuth({
        ...provider,
        options: config.gate,
        prefix: GATE_PATH,
        isAppOrigin,
        siteGuardOf: sites.guardOf,
      }),
      assets: pages.assets,
      sites: sites.router,
      probes: { readiness, metrics },
      limitRate: (bucket, req) => limits.check(bucket, req),
    }),
    verifier,
    findClient: (id) => provider.registry.find(id),
    async close() {
      provider.registry.close();
      await upkeep.close();
      network.close();
      await Promise.all([signers.close(), store.close()]);
    },
  };
}
