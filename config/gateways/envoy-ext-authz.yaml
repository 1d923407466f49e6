# An API behind the gate: the filters of an Envoy HTTP connection manager, with a cluster named lear_gateway.
# NOT RUN by the tests: checked against Envoy's API reference only.
#
# If the back end reads underscores in header names as hyphens, also set the connection manager's
# common_http_protocol_options.headers_with_underscores_action to DROP_HEADER.
http_filters:
  # ext_authz replaces only the headers that the gate gives, so those that the caller sent must be removed first.
  - name: envoy.filters.http.header_mutation
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.header_mutation.v3.HeaderMutation
      mutations:
        request_mutations:
          - remove: x-lear-subject
          - remove: x-lear-organization
          - remove: x-lear-power-id

  - name: envoy.filters.http.ext_authz
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
      transport_api_version: V3
      failure_mode_allow: false
      status_on_error: { code: ServiceUnavailable }
      # The gate allows a CORS preflight only if it has no body, so Envoy must send a body's first byte.
      with_request_body: { max_request_bytes: 1, allow_partial_message: true }
      # The method, path, Host and Authorization are always sent.
      allowed_headers:
        patterns:
          - exact: dpop
          - exact: x-forwarded-proto
          - exact: x-request-id
          # CORS headers, for browser apps on other origins.
          - exact: origin
          - exact: access-control-request-method
          # The gate needs the upgrade headers to reject a CORS preflight that requests a protocol upgrade.
          - exact: upgrade
          - prefix: sec-websocket-
          # Method overrides, which some back ends also read with underscores or dots.
          - safe_regex: { regex: 'x[-_.](http[-_.]method([-_.]override)?|method[-_.]override)' }
      http_service:
        # A check that has to fetch a status list takes longer than the default of 200 ms.
        server_uri: { uri: 'http://lear-gateway:8080', cluster: lear_gateway, timeout: 15s }
        # If the issuer has a path, insert that path before /gate/check.
        path_prefix: /gate/check
        authorization_response:
          allowed_upstream_headers:
            patterns:
              - exact: x-lear-subject
              - exact: x-lear-organization
              - exact: x-lear-power-id

  - name: envoy.filters.http.router
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
