# Mutants that no test can kill, each with the reason. `npm run mutate` does not try them.

# Equivalent: the operand only tells the compiler a type, and the rest of the condition decides the same without it.
"src/credential/read/claim-reader.ts: typeof value === 'number' -> true": 'Number.isSafeInteger is false for what is no number.'
"src/credential/read/status-entries.ts: entry.kind !== 'unknown' -> true": 'An unknown entry has no purpose.'
'src/credential/formats/sd-jwt-disclosures.ts: !Array.isArray(part) -> true': 'An array from JSON has neither key.'
'src/credential/formats/sd-jwt-disclosures.ts: value === null -> false (2)': 'Null has no undisclosed digest, and has no members.'
"src/credential/status/check.ts: source.kind !== 'list' -> false": "The operator's list has no address for a receipt to name."
'src/eidas/lists/digest-info-without-null.ts: id === undefined -> false': 'Every method of signature has a digest in HASH_NAMES_BY_OID.'
'src/eidas/signer-trust.ts: lists -> true': 'lists is set exactly when euLists is.'
'src/gate/host.ts: host !== undefined -> true': 'The pattern does not match "undefined".'
"src/gate/select.ts: typeof literal === 'string' -> false": 'first is undefined then.'
'src/login/browser-routes.ts: !login -> false (2)': 'No profile is offered without a login.'
'src/login/cookies.ts: secret -> true': 'One match gives both sid and secret.'
'src/login/login-store.ts: stored !== undefined -> true': 'Nothing decodes to no record.'
'src/login/presentation-requests.ts: !loginMethod -> false': 'A remainder is always an index, and without a digit there is no name.'
"src/login/presentation-requests.ts: 'state' in channel -> true": 'The channel of a link always has a state.'
'src/oidc/clients/client-auth.ts: error instanceof OAuthError -> true': 'No other error with the status 401 is thrown there.'
'src/pki/files.ts: error instanceof Error -> true': 'Only errors are thrown there.'
'src/pki/paths.ts: paths[0] -> true': '#getOrBuildPaths gives at least one path, or throws.'
"src/presentation/proof-claims.ts: typeof audience === 'string' -> true": 'accepted holds only text.'
"src/receipt/reverify.ts: source.kind === 'crl' -> false": 'A CRL has no url to match.'
"src/session/claims/vc-fields.ts: typeof type === 'string' -> true": 'types holds only text.'
'src/session/sso-session-store.ts: stored === undefined -> false': 'updated is undefined then.'
'src/revalidation/source-poller.ts: local -> true': 'A successful fetch has just set snapshotMeta.'
'src/tokens/signing-keys.ts: !body -> false': 'One match gives both label and body.'

# Equivalent: it only saves work.
'src/mandate/taxonomy.ts: /^[ -~]*$/.test(name) -> false': 'foldLetterCase gives the same for ASCII.'
'src/oidc/sso/end-session.ts: session.signOn !== undefined -> true': 'No sign-on is stored under an undefined id.'
'src/pki/crl-signers.ts: other !== certificate -> true': 'The finder takes each certificate once.'
'src/presentation/holder-proof.ts: did === holder -> false': 'The DID resolves to itself.'
'src/receipt/reverify.ts: verdict.valid -> true': 'operatorListVerdict is read only beside a valid verdict.'

# Guarded twice.
"src/credential/status/check.ts: dependency.kind !== 'list' -> false": 'A dependency is checked only against its own source.'
'src/credential/status/entry-status.ts: !list.signer -> false': 'Only a plain list has no signer, and readCredentialStatusFromList has returned for that.'
'src/eidas/lists/xml.ts: parseError === undefined -> true': 'The handler that sets parseError also throws.'
'src/gate/match.ts: !segment?.normalized -> false': 'An empty segment equals no literal, and collectMatchingRules finds it ambiguous for a parameter.'
'src/login/presentation-requests.ts: !login.record.profiles.includes(name) -> false': 'The id holds a secret that is shown only for a profile on offer.'
'src/login/wallet-routes.ts: !PRESENTATION_REQUEST_ID_PATTERN.test(id) -> false': 'find checks the first part of the id, and findById compares all of it.'
'src/pki/revocation-status-finder.ts: inProgress.includes(pathCertificate) -> false': 'MAX_CRL_SIGNER_DEPTH ends a circle of CRL signers too, a step later.'
'src/presentation/verifier-identity.ts: !certificate -> false': 'The configuration is refused without a certificate.'

# Only an error that is a bug elsewhere tells these apart: they keep it from passing for a refusal.
'src/oidc/clients/client-keys.ts: !(error instanceof Refusal) -> false': 'importPublicJwk and isJwsSignedBy throw only refusals.'
'src/oidc/refusal-log.ts: error instanceof OAuthError || error instanceof Refusal -> true': 'The readers throw only those two.'
'src/pki/certificate.ts: !(cause instanceof DerError) -> false': 'The readers throw only DerError.'
'src/pki/certificate.ts: !(cause instanceof DerError) -> false (2)': 'The readers throw only DerError.'
'src/tokens/token-service.ts: error instanceof Refusal -> true': 'parseJws throws only refusals.'
