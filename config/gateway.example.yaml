# yaml-language-server: $schema=gateway.schema.json
#
# Paths are relative to this file. "${NAME}" reads the environment, and "${file:PATH}" a file.
# Every key is described in docs/configuration.md. `lear-gateway check --config FILE` reports all faults at once.

# The address that apps, wallets and browsers use. It must be https, except on loopback.
# With no proxy in front, its port is that of `listen`.
issuer: http://127.0.0.1:8080
listen: { host: '${LEAR_HOST:-127.0.0.1}', port: 8080 }

# Memory serves one process. Replicas, and sessions that outlast a restart, need Redis: redis://127.0.0.1:6379
store: ${LEAR_STORE:-memory}

# The P-256 key signs tokens and wallet requests, and the RSA key serves clients that need RS256. All are published.
signingKeys: [signing.pem, signing-rsa.pem]

# Nobody can log in until there is an anchor, or the EU lists are on.
trust:
  # CA certificates, PEM or DER. Any certificate below one may sign for the organisation that it names.
  anchors: []
  # Accept the qualified certificates of every EU country. Read docs/trust.md first.
  euLists: false
  # Organisations that may vouch for other companies' mandates, as DOME's operator does: [VATES-B00000099]
  attesters: []
  # A certificate whose revocation status cannot be had is refused. A test CA with no CRL needs best-effort.
  revocation: require

wallet:
  # Any of oid4vp, haip, draft and dome. With more than one, the user picks.
  profiles: [oid4vp]

clients:
  - client_id: my-app
    client_name: My app
    client_secret: '${file:my-app.secret}'
    redirect_uris: [http://127.0.0.1:3000/callback]
    post_logout_redirect_uris: [http://127.0.0.1:3000/]
    grant_types: [authorization_code, refresh_token]
    # One `sub` for each person in each company, whichever wallet key they hold.
    subject: member
    # requires:
    #   powers: [{ function: Onboarding, action: Execute }]

# For API gateways that ask /gate/check. The first rule that matches decides; none denies.
gate:
  domain: DOME
  # Whose tokens the API takes: client ids, or a resource that the clients list.
  audiences: [my-app]
  # true lets CORS preflights reach the API without a token, which browser apps on other origins need.
  preflights: false
  rules:
    - { path: /catalog/productOffering, methods: [POST], power: { function: ProductOffering, action: Create } }
    - { path: /catalog, methods: [GET], allow: authenticated }

# branding: { name: Example Marketplace, logo: logo.svg, color: '#1d4ed8', support: help@example.org }
