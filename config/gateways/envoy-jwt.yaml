# Envoy verifies session tokens by itself: the filters of an HTTP connection manager, with a TLS cluster named
# lear_gateway. NOT RUN by the tests: checked against Envoy's API reference only.
#
# It checks neither typ nor cnf. So the audience has to be a resource indicator, which no ID token has, and one that
# is given to no DPoP client. The back end gets the token, and checks the powers in it.
http_filters:
  - name: envoy.filters.http.header_mutation
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.header_mutation.v3.HeaderMutation
      mutations:
        request_mutations:
          - remove: x-lear-subject
          - remove: x-lear-organization
          - remove: x-lear-power-id

  - name: envoy.filters.http.jwt_authn
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.jwt_authn.v3.JwtAuthentication
      providers:
        lear:
          issuer: https://login.example.org
          audiences: [https://api.example.org]
          remote_jwks:
            http_uri: { uri: 'https://login.example.org/oidc/jwks', cluster: lear_gateway, timeout: 5s }
            cache_duration: 300s
          # Without this setting, Envoy would also accept a token in the query string.
          from_headers: [{ name: Authorization, value_prefix: 'Bearer ' }]
          forward: true
          claim_to_headers:
            - { header_name: x-lear-subject, claim_name: sub }
            - { header_name: x-lear-organization, claim_name: organization.id }
      rules:
        - match: { prefix: / }
          requires: { provider_name: lear }

  - name: envoy.filters.http.router
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
