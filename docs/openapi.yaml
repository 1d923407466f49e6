openapi: 3.1.0
info:
  title: lear-gateway
  version: 0.3.0
  description: |
    Every route lies under the issuer. The OAuth, OpenID Connect and OpenID4VP routes follow their standards, so use a
    library for them. Each answer but the gate's 200 has an `X-Request-Id`, which finds its records in the log.
  license: { name: Apache-2.0, identifier: Apache-2.0 }
servers:
  - url: '{issuer}'
    variables:
      issuer: { default: 'https://login.example.org' }
tags:
  - { name: apps, description: The OpenID provider. }
  - { name: browsers, description: The login page. It serves only the browser that holds the login's cookie. }
  - { name: wallets, description: The OpenID4VP verifier. }
  - { name: gate, description: For API gateways. }
  - { name: sites, description: "On a site's own host, whose proxy passes them on unchanged." }
  - { name: operators, description: Probes and metrics. }

paths:
  /.well-known/openid-configuration:
    get: &discovery
      tags: [apps]
      summary: The provider's metadata
      responses:
        '200':
          description: OpenID Connect Discovery and RFC 8414.
          content:
            application/json:
              schema: { type: object, required: [issuer, authorization_endpoint, token_endpoint, jwks_uri] }
  /.well-known/oauth-authorization-server:
    get: *discovery

  /oidc/jwks:
    get:
      tags: [apps]
      summary: The keys that verify tokens
      responses:
        '200': { $ref: '#/components/responses/Keys' }

  /.well-known/jwks.json:
    get:
      tags: [apps]
      summary: The same keys, where some libraries assume them
      responses:
        '200': { $ref: '#/components/responses/Keys' }

  /oidc/did/{did}:
    get:
      tags: [apps]
      summary: The key in a did:key or did:jwk
      parameters: [{ name: did, in: path, required: true, schema: { type: string } }]
      responses:
        '200': { $ref: '#/components/responses/Keys' }
        '400': { $ref: '#/components/responses/Error' }

  /oidc/authorize:
    get:
      tags: [apps]
      summary: Begin a login
      parameters:
        - {
            name: request,
            in: query,
            style: form,
            explode: true,
            schema: { $ref: '#/components/schemas/Authorization' },
          }
      responses: &authorized
        '200': { $ref: '#/components/responses/Page' }
        '303':
          description: To the login page, or back to the app with `code` or `error`, and `state` and `iss`.
        4XX: { $ref: '#/components/responses/Page' }
        '503': { $ref: '#/components/responses/Page' }
    post:
      tags: [apps]
      summary: Begin a login from a form
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/Authorization' }
      responses: *authorized

  /oidc/token:
    post: &token
      tags: [apps]
      summary: Get tokens for a code, a refresh token or a machine's credential
      security: &client [{ clientSecret: [] }, {}]
      parameters: [{ $ref: '#/components/parameters/DPoP' }]
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              $ref: '#/components/schemas/Client'
              required: [grant_type]
              properties:
                grant_type: { enum: [authorization_code, refresh_token, client_credentials] }
                code: { type: string }
                code_verifier: { type: string }
                redirect_uri: { type: string }
                refresh_token: { type: string }
                scope: { type: string }
                resource: { type: string }
                audience: { type: string }
      responses:
        '200':
          description: The tokens.
          content:
            application/json:
              schema:
                type: object
                required: [access_token, token_type, expires_in, scope]
                additionalProperties: false
                properties:
                  access_token: { type: string, description: An RFC 9068 JWT with the organisation and its powers. }
                  token_type: { enum: [Bearer, DPoP] }
                  expires_in: { type: integer }
                  scope: { type: string }
                  id_token: { type: string }
                  authorization_details: { type: array, description: 'What was approved, for an approval’s own code.' }
                  refresh_token: { type: string, description: Works once. A second use ends the session. }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }
  /token_m2m:
    summary: The address that DOME's machines use. It takes only `client_credentials`.
    post: *token

  /oidc/par:
    post:
      tags: [apps]
      summary: Push an authorization request, or an approval
      security: *client
      parameters: [{ $ref: '#/components/parameters/DPoP' }]
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema:
              allOf:
                - $ref: '#/components/schemas/Authorization'
                - properties:
                    authorization_details:
                      type: string
                      description: A JSON list of `lear_approval` objects, as docs/approvals.md describes them.
      responses:
        '201':
          description: RFC 9126. The `request_uri` works once, at `/oidc/authorize`.
          content:
            application/json:
              schema:
                type: object
                required: [request_uri, expires_in]
                properties: { request_uri: { type: string }, expires_in: { type: integer } }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /oidc/userinfo:
    get: &userinfo
      tags: [apps]
      summary: Who is logged in, for whom, and with which powers
      security: [{ accessToken: [] }]
      parameters: [{ $ref: '#/components/parameters/DPoP' }]
      responses:
        '200':
          description: The scopes `profile` and `email` add their standard claims.
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Caller' }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }
    post: *userinfo

  /oidc/receipt:
    get:
      tags: [apps]
      summary: The receipt of an approval, or of a login with the scope `receipt`
      security: [{ accessToken: [] }]
      parameters: [{ $ref: '#/components/parameters/DPoP' }]
      responses:
        '200':
          description: A compact JWS, as docs/receipt-format.md describes it.
          content:
            application/jwt:
              schema: { type: string }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /oidc/introspect:
    post:
      tags: [apps]
      summary: Whether a token's session is live
      security: *client
      requestBody: { $ref: '#/components/requestBodies/Token' }
      responses:
        '200':
          description: RFC 7662. An active token's claims stand beside `active`.
          content:
            application/json:
              schema: { type: object, required: [active], properties: { active: { type: boolean } } }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /oidc/revoke:
    post:
      tags: [apps]
      summary: End the session of an access or refresh token
      security: *client
      requestBody: { $ref: '#/components/requestBodies/Token' }
      responses:
        '200': { $ref: '#/components/responses/Empty' }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /oidc/logout:
    get:
      tags: [apps]
      summary: Log out; without their own `id_token_hint`, the user confirms first
      parameters:
        - { name: request, in: query, style: form, explode: true, schema: { $ref: '#/components/schemas/Logout' } }
      responses: &pageOrRedirect
        '200': { $ref: '#/components/responses/Page' }
        '303': { description: On to the app. }
        4XX: { $ref: '#/components/responses/Page' }
        '503': { $ref: '#/components/responses/Page' }
    post:
      tags: [apps]
      summary: Log out from a form
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { $ref: '#/components/schemas/Logout' }
      responses: *pageOrRedirect

  /login/{id}:
    parameters: &id [{ $ref: '#/components/parameters/Id' }]
    get:
      tags: [browsers]
      summary: The login page; after an answer from another device, it finishes the login
      parameters: [{ name: wallet, in: query, schema: { $ref: '#/components/schemas/Profile' } }]
      responses: *pageOrRedirect

  /login/{id}/status:
    parameters: *id
    get:
      tags: [browsers]
      summary: What the page asks while it waits
      responses:
        '200':
          description: The login's state.
          content:
            application/json:
              schema:
                type: object
                required: [state, secondsLeft]
                properties:
                  state: { enum: [waiting, expired, accepted, returning, refused, gone] }
                  secondsLeft: { type: integer }
        '429': { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /login/{id}/return:
    parameters: *id
    get:
      tags: [browsers]
      summary: Where a wallet on the same device sends the browser
      description: Under `haip`, the right `response_code` in another browser voids the wallet's answer.
      parameters: [{ name: response_code, in: query, required: true, schema: { type: string } }]
      responses: &redirect
        '303': { description: 'On to the app, or back to the page.' }
        4XX: { $ref: '#/components/responses/Page' }
        '503': { $ref: '#/components/responses/Page' }

  /login/{id}/renew:
    parameters: *id
    post: { tags: [browsers], summary: Get a fresh QR code and link, responses: *redirect }

  /login/{id}/cancel:
    parameters: *id
    post: { tags: [browsers], summary: Return to the app with `access_denied`, responses: *redirect }

  /login/{id}/dc-api/{profile}:
    parameters:
      - $ref: '#/components/parameters/Id'
      - { name: profile, in: path, required: true, schema: { $ref: '#/components/schemas/Profile' } }
    get:
      tags: [browsers]
      summary: The request for the Digital Credentials API
      responses:
        '200':
          description: One entry of `digital.requests`.
          content:
            application/json:
              schema: { type: object, required: [protocol, data] }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }
    post:
      tags: [browsers]
      summary: The wallet's answer through the Digital Credentials API
      requestBody:
        required: true
        content:
          application/json:
            schema: { type: object }
      responses:
        '200': { $ref: '#/components/responses/Empty' }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }

  /assets/{file}:
    get:
      tags: [browsers]
      summary: The page's style, script and logo
      parameters: [{ name: file, in: path, required: true, schema: { type: string } }]
      responses:
        '200': { description: The file. }
        '404': { $ref: '#/components/responses/Error' }

  /oid4vp/auth-request/{id}:
    parameters: *id
    get:
      tags: [wallets]
      summary: The signed request; it can be fetched more than once
      responses: &request
        '200':
          description: The request object; inside a JWE if `wallet_metadata` has a key to encrypt it to.
          content:
            application/oauth-authz-req+jwt:
              schema: { type: string }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }
    post:
      tags: [wallets]
      summary: The signed request, for a wallet that introduces itself
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { type: object, properties: { wallet_metadata: { type: string }, wallet_nonce: { type: string } } }
      responses: *request

  /oid4vp/auth-response/{id}:
    parameters: *id
    post: &answer
      tags: [wallets]
      summary: The presentation, or the wallet's own error
      requestBody:
        required: true
        content:
          application/x-www-form-urlencoded:
            schema:
              type: object
              properties:
                state: { type: string }
                vp_token: { type: string }
                presentation_submission: { type: string, description: In the `draft` profile. }
                response: { type: string, description: The other parameters as a JWE. }
                error: { type: string }
                error_description: { type: string }
      responses:
        '200':
          description: Taken.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                properties:
                  redirect_uri: { type: string, description: Only for a wallet on the browser's device. }
        4XX: { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Unavailable' }
  /oid4vp/auth-response:
    summary: Finds the request by `state`.
    post: *answer

  /gate/check:
    description: It takes any method. Envoy may append the request's path and use its method, in place of the headers.
    get:
      tags: [gate]
      summary: Whether the caller may make a request
      security: [{ accessToken: [] }, {}]
      parameters:
        - { name: X-Forwarded-Method, in: header, required: true, schema: { type: string } }
        - { name: X-Forwarded-Uri, in: header, required: true, schema: { type: string } }
        - { name: X-Forwarded-Host, in: header, schema: { type: string } }
        - { name: X-Forwarded-Proto, in: header, schema: { type: string } }
        - {
            name: X-Forwarded-Content-Length,
            in: header,
            description: Anything but 0 says that there is a body.,
            schema: { type: string },
          }
        - name: X-Lear-Pages
          in: header
          description: For a proxy that can pass on no page or redirect. It gets the page's path in `X-Lear-Page`.
          schema: { const: by-reference }
        - $ref: '#/components/parameters/DPoP'
      responses: &verdict
        '200':
          description: Allowed.
          headers:
            X-Lear-Subject: { schema: { type: string } }
            X-Lear-Organization: { schema: { type: string } }
            X-Lear-Power-Id: { description: Where a power decided., schema: { type: string } }
            Cookie: { description: 'At a site, the cookies for the back end.', schema: { type: string } }
        '303': { description: 'At a site, a page request goes to the login.' }
        '401': { $ref: '#/components/responses/Denied' }
        '403': { $ref: '#/components/responses/Denied' }
        '503': { $ref: '#/components/responses/Denied' }

  /gate/ingress-nginx/{host}:
    get:
      tags: [gate]
      summary: The same question, as ingress-nginx puts it
      security: [{ accessToken: [] }, {}]
      parameters:
        - { name: host, in: path, required: true, schema: { type: string } }
        - { name: X-Original-Method, in: header, required: true, schema: { type: string } }
        - { name: X-Original-URL, in: header, required: true, schema: { type: string } }
      responses: *verdict

  /_lear/login:
    get:
      tags: [sites]
      summary: Log in, then go to a path on the site
      parameters:
        - { name: return, in: query, schema: { type: string } }
        - { name: prompt, in: query, schema: { const: select_account } }
      responses:
        '303': { description: On to the gateway. }
        '401': { $ref: '#/components/responses/Denied' }
        4XX: { $ref: '#/components/responses/Page' }

  /_lear/callback:
    get:
      tags: [sites]
      summary: The return from the gateway, which sets the cookie
      responses: *pageOrRedirect

  /_lear/logout:
    get:
      tags: [sites]
      summary: Ask whether to log out
      responses: *pageOrRedirect
    post:
      tags: [sites]
      summary: Log out, from the site's own origin
      responses:
        '200': { $ref: '#/components/responses/Page' }
        '403': { $ref: '#/components/responses/Denied' }
        4XX: { $ref: '#/components/responses/Page' }
        '503': { $ref: '#/components/responses/Page' }

  /_lear/me:
    get:
      tags: [sites]
      summary: Who is logged in
      responses:
        '200':
          description: The visitor.
          content:
            application/json:
              schema:
                type: object
                required: [sub, organization, powers]
                properties:
                  sub: { type: string }
                  holder: { type: string }
                  name: { type: string }
                  organization: { type: object }
                  powers: { type: array, items: { type: object } }
                  delegated_by: { type: array, items: { type: string } }
        '401': { $ref: '#/components/responses/Denied' }
        '404': { $ref: '#/components/responses/Error' }
        '503': { $ref: '#/components/responses/Denied' }

  /_lear/refused:
    get:
      tags: [sites]
      summary: The page that `X-Lear-Page` names, with the status of the refusal
      responses:
        4XX: { $ref: '#/components/responses/Page' }
        '503': { $ref: '#/components/responses/Page' }

  /_lear/assets/{file}:
    get:
      tags: [sites]
      summary: The style and the logo of the pages on a site's host
      parameters: [{ name: file, in: path, required: true, schema: { type: string } }]
      responses:
        '200': { description: The file. }
        '404': { $ref: '#/components/responses/Error' }

  /healthz:
    get: &health
      tags: [operators]
      summary: Whether the process answers
      responses:
        '200':
          description: It does.
          content:
            application/json:
              schema: { type: object, required: [status], properties: { status: { const: ok } } }
  /health:
    get: *health

  /readyz:
    get:
      tags: [operators]
      summary: Whether this replica can serve logins
      parameters:
        - name: exclude
          in: query
          description: Checks to leave out.
          schema: { type: array, items: { enum: [serving, store, trust, clients] } }
      responses:
        '200': { $ref: '#/components/responses/Readiness' }
        '503': { $ref: '#/components/responses/Readiness' }

  /metrics:
    get:
      tags: [operators]
      summary: Prometheus metrics, unless they are off or have a port of their own
      responses:
        '200':
          description: The text format.
          content:
            text/plain:
              schema: { type: string }
        '404': { $ref: '#/components/responses/Error' }

components:
  securitySchemes:
    clientSecret:
      type: http
      scheme: basic
      description: A client may also send its secret or an assertion in the form.
    accessToken: { type: http, scheme: bearer, bearerFormat: JWT, description: A bound token takes the scheme DPoP. }

  parameters:
    Id: { name: id, in: path, required: true, schema: { type: string } }
    DPoP: { name: DPoP, in: header, description: An RFC 9449 proof., schema: { type: string } }

  requestBodies:
    Token:
      required: true
      content:
        application/x-www-form-urlencoded:
          schema:
            type: object
            $ref: '#/components/schemas/Client'
            required: [token]
            properties: { token: { type: string } }

  responses:
    Empty:
      description: Done.
      content:
        application/json:
          schema: { type: object, maxProperties: 0 }
    Page:
      description: A page for the user. One that tells of a fault has a reference for support.
      content:
        text/html:
          schema: { type: string }
    Error:
      description: Refused. A body that is too large gets 413, and a rate limit 429 with `Retry-After`.
      content: &error
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
    Unavailable:
      description: The store, or a list that the check needs, cannot be reached. Try again.
      headers:
        Retry-After: { schema: { type: integer } }
      content: *error
    Denied:
      description: 401 without a valid session, 403 without a matching power, 503 if the session or its mandate cannot be checked.
      headers:
        X-Lear-Reason: { schema: { type: string } }
        WWW-Authenticate: { schema: { type: string } }
        X-Lear-Login: { description: 'At a site, where to log in.', schema: { type: string } }
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Error' }
        text/html:
          schema: { type: string, description: For a page request at a site. }
    Keys:
      description: A JWK Set.
      content:
        application/json:
          schema: { type: object, required: [keys], properties: { keys: { type: array, items: { type: object } } } }
    Readiness:
      description: Each thing that logins need, and whether it is there.
      content:
        application/json:
          schema:
            type: object
            required: [status, checks]
            properties:
              status: { enum: [ready, unready] }
              checks: { type: object, additionalProperties: { type: boolean } }

  schemas:
    Profile: { enum: [oid4vp, haip, draft, dome] }
    Authorization:
      type: object
      required: [client_id]
      properties:
        client_id: { type: string }
        response_type: { const: code }
        response_mode: { enum: [query, form_post] }
        redirect_uri: { type: string }
        scope: { type: string, examples: [openid profile email learcredential] }
        state: { type: string }
        nonce: { type: string }
        code_challenge: { type: string }
        code_challenge_method: { const: S256 }
        prompt: { type: string }
        max_age: { type: integer }
        ui_locales: { type: string }
        id_token_hint: { type: string }
        resource: { type: string }
        audience: { type: string }
        dpop_jkt: { type: string }
        request: { type: string }
        request_uri: { type: string }
    Logout:
      type: object
      properties:
        id_token_hint: { type: string }
        client_id: { type: string }
        post_logout_redirect_uri: { type: string }
        state: { type: string }
        ui_locales: { type: string }
    Client:
      type: object
      properties:
        client_id: { type: string }
        client_secret: { type: string }
        client_assertion_type: { const: 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer' }
        client_assertion: { type: string }
    Caller:
      type: object
      required: [sub, organization, powers]
      properties:
        sub: { type: string }
        organization: { type: object, required: [id], properties: { id: { type: string }, name: { type: string } } }
        powers: { type: array, items: { $ref: '#/components/schemas/Power' } }
        holder: { type: string }
        permissions: { type: array, items: { type: string } }
        delegated_by: { type: array, items: { type: string } }
        participant: { type: boolean }
        login_method: { type: string }
        trust_level: { type: string }
    Power:
      type: object
      required: [id, type, domain, function, action]
      properties:
        id: { type: string }
        type: { type: string, examples: [Domain, Organization] }
        domain: { type: array, items: { type: string } }
        function: { type: string }
        action: { type: array, items: { type: string } }
    Error:
      type: object
      required: [error, error_description]
      additionalProperties: false
      properties:
        error: { type: string, description: The OAuth error code. }
        error_description: { type: string }
        reason: { type: string, description: A stable code; docs/reasons.md lists them. }
        reference: { type: string, description: Finds the record in the log. }
        missing_power: { type: object, properties: { function: { type: string }, action: { type: string } } }
        login: { type: string, description: 'At a site, where to log in.' }
