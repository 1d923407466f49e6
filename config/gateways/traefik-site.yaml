# A site behind the wallet login, as dynamic configuration for Traefik 3.3 or later. Its origin has to be in gate.sites.
# The tests run this file, changing only its addresses. TLS is set on the entry point.
http:
  middlewares:
    # The caller writes the port in Host. Where sites differ by port alone, X-Lear-Site tells the gate the site: give
    # each a middleware with its own origin, and routers with its own entryPoints.
    lear-site-origin:
      headers: { customRequestHeaders: { X-Lear-Site: 'https://wiki.example.org' } }

    lear-site:
      forwardAuth: &gate # With no final slash. If the issuer has a path, insert that path before /gate/check.
        address: http://lear-gateway:8080/gate/check
        # With trustForwardHeader: true, a caller could forge X-Forwarded-Uri and so choose the rule.
        trustForwardHeader: false
        # Traefik removes the caller's headers that match, then copies the gate's. So the back end gets its own cookies,
        # and none of the gateway's.
        authResponseHeadersRegex: '(?i)^(cookie|x.lear.*|x.original.url|x.rewrite.url|forwarded)$'

    # A rule may allow CORS preflights without a login. They must not have a body, so the gate must see if one does.
    lear-site-preflight:
      forwardAuth:
        <<: *gate
        forwardBody: true
        maxBodySize: 1

    # Only a WebSocket may upgrade: after an upgrade to HTTP/2, later requests would pass unchecked.
    lear-site-no-upgrade:
      headers: { customRequestHeaders: { Upgrade: '' } }
    lear-site-websocket:
      headers: { customRequestHeaders: { Upgrade: websocket } }

  routers:
    site:
      rule: Host(`wiki.example.org`)
      middlewares: [lear-site-origin, lear-site, lear-site-no-upgrade]
      service: site
    site-websocket:
      rule: Host(`wiki.example.org`) && HeaderRegexp(`Upgrade`, `(?i)^websocket$`)
      middlewares: [lear-site-origin, lear-site, lear-site-websocket]
      service: site
    site-preflight:
      rule: Host(`wiki.example.org`) && Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
      middlewares: [lear-site-origin, lear-site-preflight, lear-site-no-upgrade]
      service: site
    # Login, logout and the static assets of the gateway's pages.
    site-lear:
      rule: Host(`wiki.example.org`) && PathPrefix(`/_lear/`)
      service: lear-gateway

  services:
    site:
      loadBalancer:
        servers:
          - url: http://wiki:3000
    lear-gateway:
      loadBalancer:
        servers:
          - url: http://lear-gateway:8080
