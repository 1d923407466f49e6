# Istio verifies session tokens by itself, for pods labelled app: api.
# NOT RUN by the tests: checked against Istio's API reference only.
#
# The back end gets the token, and reads the caller and the powers from it.
apiVersion: security.istio.io/v1
kind: RequestAuthentication
metadata:
  name: lear
spec:
  selector:
    matchLabels: { app: api }
  jwtRules:
    - issuer: https://login.example.org
      jwksUri: https://login.example.org/oidc/jwks
      # Istio does not check typ, so the audience must be a resource indicator, which no ID token has.
      audiences: [https://api.example.org]
      fromHeaders: [{ name: Authorization, prefix: 'Bearer ' }]
      forwardOriginalToken: true
---
# RequestAuthentication alone lets a request with no token through.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata:
  name: lear
spec:
  selector:
    matchLabels: { app: api }
  action: ALLOW
  rules:
    - from:
        - source: { requestPrincipals: ['https://login.example.org/*'] }
      when:
        # Reject DPoP-bound tokens: they are valid only with a DPoP proof, which is not checked here.
        - key: request.auth.claims[cnf][jkt]
          notValues: ['*']
