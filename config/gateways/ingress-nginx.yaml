# An API behind the gate, for ingress-nginx. NOT RUN in a cluster: the tests run nginx with the headers that
# ingress-nginx sends, and with the auth-url and the ConfigMap below.
#
# For tokens of up to 32 KB, set `large-client-header-buffers: 4 40k` in the controller's ConfigMap, and leave its
# `enable-underscores-in-headers` off. ingress-nginx drops the body and the CORS headers of a refusal, so browser apps
# on other origins also need its `enable-cors` and `cors-allow-origin` annotations. It also passes on any
# `Upgrade` header, so the back end must not upgrade to HTTP/2, after which requests would pass unchecked.
apiVersion: v1
kind: ConfigMap
metadata:
  name: lear-gate-headers
  namespace: default
data:
  # The gate passes only preflights that have no body, and ask for no upgrade.
  X-Forwarded-Content-Length: $http_content_length$http_transfer_encoding
  X-Forwarded-Upgrade: $http_upgrade
  # A site here is at port 443, whatever port the caller writes in Host.
  X-Lear-Site: $host
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: api
  namespace: default
  annotations:
    # Only at this address does the gate read X-Original-URL and X-Original-Method, and there it reads no others.
    nginx.ingress.kubernetes.io/auth-url: http://lear-gateway.default.svc.cluster.local/gate/ingress-nginx/$host
    nginx.ingress.kubernetes.io/auth-proxy-set-headers: default/lear-gate-headers
    # These replace a caller's own headers, and remove them where the gate gave none.
    nginx.ingress.kubernetes.io/auth-response-headers: X-Lear-Subject,X-Lear-Organization,X-Lear-Power-Id,X-Original-URL,X-Rewrite-URL
spec:
  ingressClassName: nginx
  rules:
    - host: api.example.org
      http:
        paths:
          - { path: /, pathType: Prefix, backend: { service: { name: api, port: { number: 3000 } } } }
