import type { Outbound } from '../http/outbound.js';
import type { LoginServices, LoginFlowOptions } from '../login/deps.js';
import type { WalletProfileName } from '../presentation/wallet-profiles.js';
import type { BearerRequest } from '../tokens/bearer.js';
import type { AccessTokenAuthenticator, Caller } from '../session/caller.js';
import type { VerifiedEmailPolicy } from '../session/claims/claims.js';
import type { DpopVerifier, ConsumeOnceWithQuota } from '../tokens/dpop.js';
import type { KeyRing } from '../tokens/signing-keys.js';
import type { SessionStatusCache } from '../revalidation/session-status-cache.js';
import type { RefreshTokenStore } from '../tokens/refresh-tokens.js';
import type { TokenService } from '../tokens/token-service.js';
import type { ClientKeyResolver } from './clients/client-keys.js';
import type { WarnIfTokenLarge } from './grants/large-token-warning.js';
import type { PushedRequestStore } from './endpoints/pushed-request-store.js';
import type { ClientRegistry } from './clients/registry.js';

export interface ProviderServices extends LoginServices {
  registry: ClientRegistry;
  clientKeys: ClientKeyResolver;
  pushedRequests: PushedRequestStore;
  outbound: Outbound;
  keys: KeyRing;
  tokens: TokenService;
  refreshTokens: RefreshTokenStore;
  sessionStatusCache: SessionStatusCache;
  authenticator: AccessTokenAuthenticator;
  authenticateRequest: (request: BearerRequest) => Caller | Promise<Caller>;
  dpop: DpopVerifier;
  consumeOnce: ConsumeOnceWithQuota;
  warnIfTokenLarge: WarnIfTokenLarge;
}

export interface ProviderOptions extends LoginFlowOptions {
  accessTokenSeconds: number;
  refreshGraceSeconds: number;
  domeRefreshGraceSeconds: number;
  walletProfiles: WalletProfileName[];
  transactionData: boolean;
  timestampUrl: string | undefined;
  openToMachines: boolean;
  emailTrust: VerifiedEmailPolicy;
}

/** The services and the settings that an endpoint may touch. */
export type PickDeps<Service extends keyof ProviderServices, Setting extends keyof ProviderOptions = never> = Pick<
  ProviderServices,
  Service
> & {
  settings: Pick<ProviderOptions, Setting>;
};

/** Everything. Only the code that wires endpoints to routes takes it. */
export type ProviderDeps = PickDeps<keyof ProviderServices, keyof ProviderOptions>;
