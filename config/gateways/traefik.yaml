# An API behind the gate, as dynamic configuration for Traefik 3.3 or later. The tests run this file, changing only its
# addresses.
http:
  middlewares:
    lear-gate:
      forwardAuth: &gate # With no final slash. If the issuer has a path, insert that path before /gate/check.
        address: http://lear-gateway:8080/gate/check
        # With trustForwardHeader: true, a caller could forge X-Forwarded-Uri and so choose the rule.
        trustForwardHeader: false
        # Traefik removes the caller's headers that match, then copies the gate's. Some back ends read X_Lear_Subject
        # and X.Lear.Subject as X-Lear-Subject, and some route by X-Original-URL.
        authResponseHeadersRegex: '(?i)^(x.lear.*|x.original.url|x.rewrite.url|forwarded)$'

    # A CORS preflight needs no token, so it must not have a body, and the gate must see whether it has one.
    lear-preflight:
      forwardAuth:
        <<: *gate
        forwardBody: true
        maxBodySize: 1

    # Only a WebSocket may upgrade: after an upgrade to HTTP/2, later requests would pass unchecked.
    lear-no-upgrade:
      headers: { customRequestHeaders: { Upgrade: '' } }
    lear-websocket:
      headers: { customRequestHeaders: { Upgrade: websocket } }

  routers:
    api:
      rule: Host(`api.example.org`)
      middlewares: [lear-gate, lear-no-upgrade]
      service: api
    api-websocket:
      rule: Host(`api.example.org`) && HeaderRegexp(`Upgrade`, `(?i)^websocket$`)
      middlewares: [lear-gate, lear-websocket]
      service: api
    api-preflight:
      rule: Host(`api.example.org`) && Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
      middlewares: [lear-preflight, lear-no-upgrade]
      service: api

  services:
    api:
      loadBalancer:
        servers:
          - url: http://api:3000
