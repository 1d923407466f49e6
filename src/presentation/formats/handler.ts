import type { JsonObject } from '../../common/json.js';
import type { Jws } from '../../jws/compact.js';
import type { MandateKind } from '../../mandate/model.js';
import type { ClaimPath } from './sd-jwt-claim-paths.js';

/** A presentation that has been split into its credential and the holder's proof. Neither signature is verified yet. */
export interface ParsedPresentation {
  credential: string;
  /** The JWT that the holder signed: the W3C presentation itself, or an SD-JWT's key-binding JWT. */
  proof: Jws;
}

/** Everything in which requesting and reading presentations of one credential format differs from the other formats. */
export interface PresentationFormatHandler {
  /** The `id` of this format's DCQL credential query, which is also the presentation's key in the `vp_token`. */
  queryId: string;
  /** The LEARCredential type names that issuers use with this format. Each name is accepted in every format. */
  knownTypes: Record<MandateKind, string[]>;
  /** This format's entry in the `vp_formats_supported` client metadata. */
  supportedAlgorithms: JsonObject;
  /** True if the wallet discloses only the requested claims, so that the DCQL query has to list claims. */
  selectsClaims: boolean;
  /** Builds the format-specific members of a DCQL credential query. `claimSets` is empty unless `selectsClaims` is set. */
  buildQuery(types: string[], claimSets: ClaimPath[][]): JsonObject;
  /** True if a registration certificate's entry for this format, which has this `meta`, covers any of `types`. */
  coversRegisteredType(meta: { vct_values?: string[] | undefined } | undefined, types: string[]): boolean;
  /** True if the serialized presentation is in this format. Only the default format omits this method. */
  matches?(presentation: string): boolean;
  /** Splits a presentation into credential and proof. Throws a `Refusal` if it is malformed. */
  parse(presentation: string): ParsedPresentation;
  /** Throws unless the proof covers exactly the `transaction_data` that was sent. Absent if the format cannot sign any. */
  assertTransactionData?(proof: JsonObject, sent: readonly string[]): void;
}
