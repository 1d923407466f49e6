import type { OutboundFetch } from '../http/outbound.js';
import type { LoginConfig, LoginDeps } from '../login/deps.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';
import type { BearerOrDpopRequest } from '../tokens/bearer.js';
import type { AccessTokenAuthenticator, AuthenticatedCaller } from '../session/caller.js';
import type { VerifiedEmailPolicy } from '../session/claims/claims.js';
import type { DpopVerifier, ConsumeOnceWithQuota } from '../tokens/dpop.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { SessionStatusCache } from '../revalidation/index.js';
import type { RefreshTokenStore } from '../tokens/refresh-tokens.js';
import type { TokenService } from '../tokens/token-service.js';
import type { ClientKeyResolver } from './clients/client-keys.js';
import type { WarnIfTokenLarge } from './grants/large-token-warning.js';
import type { PushedRequestStore } from './endpoints/pushed-request-store.js';
import type { ClientRegistry } from './clients/registry.js';

/** The settings that the OIDC endpoints read. The parsed configuration satisfies this type, so nothing is copied. */
export type OidcProviderConfig = LoginConfig & {
  session: { accessTokenSeconds: number; refreshGraceSeconds: number; domeRefreshGraceSeconds: number };
  wallet: { profiles: WalletProfileName[]; transactionData: boolean };
  receipts: { timestampUrl?: string | undefined };
  machines: { open: boolean };
  trust: VerifiedEmailPolicy;
};

/** The services and settings that the OIDC endpoints use. */
export interface ProviderDeps extends LoginDeps {
  config: OidcProviderConfig;
  registry: ClientRegistry;
  clientKeys: ClientKeyResolver;
  pushedRequests: PushedRequestStore;
  outbound: OutboundFetch;
  keys: KeyRing;
  tokens: TokenService;
  refreshTokens: RefreshTokenStore;
  sessionStatusCache: SessionStatusCache;
  authenticator: AccessTokenAuthenticator;
  authenticateRequest: (request: BearerOrDpopRequest) => AuthenticatedCaller | Promise<AuthenticatedCaller>;
  dpop: DpopVerifier;
  consumeOnce: ConsumeOnceWithQuota;
  warnIfTokenLarge: WarnIfTokenLarge;
}

/** A subset of the provider's services, for code outside the provider that needs only a few. */
export type PickProviderDeps<Service extends keyof ProviderDeps> = Pick<ProviderDeps, Service>;
