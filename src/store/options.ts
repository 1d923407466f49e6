export interface MemoryStoreOptions {
  kind: 'memory';
  maxBytes: number;
}

export interface RedisAddress {
  host: string;
  port: number;
}

export interface RedisCredentials {
  username?: string;
  password?: string;
}

export type RedisTopology =
  | { mode: 'single'; node: RedisAddress }
  | ({ mode: 'sentinel'; name: string; nodes: RedisAddress[]; waitForReplicas: number } & RedisCredentials)
  | { mode: 'cluster'; nodes: RedisAddress[] };

export interface RedisOptions extends RedisCredentials {
  kind: 'redis';
  topology: RedisTopology;
  database: number;
  /** TLS settings, with certificates and key as PEM text. Without `ca`, Node.js's default CAs are trusted. */
  tls?: { ca?: string[]; cert?: string; key?: string; servername?: string };
  keyPrefix: string;
  timeoutMs: number;
}

export type StoreOptions = MemoryStoreOptions | RedisOptions;
