const KB = 1024;
const MB = 1024 * KB;

/** Limits on the work that untrusted input can cause. docs/limits.md lists each limit. */
export const INPUT_LIMITS = {
  /** The maximum body size of a wallet's response or a token request, either of which may contain a presentation. */
  presentationBodyBytes: 512 * KB,
  /** The maximum body size of a request that cannot contain a presentation. */
  formBodyBytes: 64 * KB,
  /** The maximum size of one credential, including its embedded parent credentials. */
  credentialBytes: 256 * KB,
  /** The maximum length of the OAuth `state` parameter, in which some client libraries store their own data. */
  stateLength: 8192,
  /** The maximum length of `nonce` and of the other single-valued authorization request parameters. */
  parameterLength: 2048,
  jsonDepth: 32,
  jsonValues: 20_000,
  /** The maximum encoded size of the JWE header of a wallet's encrypted response. */
  jweHeaderBytes: 8 * KB,
  /** The maximum size of a URL that the gateway parses or fetches. */
  urlBytes: 8 * KB,
  certificatesInChain: 10,
  certificateBytes: 32 * KB,
  /** The maximum size of a distinguished name in a certificate or a CRL. */
  nameBytes: 4 * KB,
  /** The maximum size of a certificate's public key. */
  publicKeyBytes: 4 * KB,
  /**
   * The maximum number of members in one JSON object of a credential. The limit allows for one member from every SD-JWT
   * disclosure.
   */
  fieldsInObject: 2000,
  powers: 100,
  /** The maximum number of domains, actions or sources in one power. */
  valuesInPower: 50,
  /**
   * The maximum length of the `permissions` claim, which grows with each power's number of domains times its number of
   * actions.
   */
  permissionsLength: 16 * KB,
  parents: 8,
  statusEntries: 8,
  disclosures: 1000,
  /** The maximum download size of a status list, JWK set, request object or YAML list. */
  documentBytes: 4 * MB,
  inflatedStatusBytes: 16 * MB,
  /** The maximum total download size of the large status lists that are queued for decompression. */
  waitingStatusBytes: 128 * MB,
  /** The maximum total size of the decompressed status lists in one cache. */
  heldStatusBytes: 64 * MB,
  /**
   * How many status lists of one issuer are polled at the normal interval. If an issuer has more, each is polled
   * proportionally less often.
   */
  followedLists: 50,
  ocspBytes: 64 * KB,
  crlBytes: 64 * MB,
  trustedListBytes: 32 * MB,
  redirects: 3,
} as const;
