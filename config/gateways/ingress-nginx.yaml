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
  # The gate allows a CORS preflight only if it has no body and requests no protocol upgrade.
  X-Forwarded-Content-Length: $http_content_length$http_transfer_encoding
  X-Forwarded-Upgrade: $http_upgrade
  # Tells the gate that the site is at port 443, whatever port the caller writes in Host.
  X-Lear-Site: $host
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: api
  namespace: default
  annotations:
    # At this URL only, the gate reads X-Original-URL and X-Original-Method in place of X-Forwarded-*.
    nginx.ingress.kubernetes.io/auth-url: http://lear-gateway.default.svc.cluster.local/gate/ingress-nginx/$host
    nginx.ingress.kubernetes.io/auth-proxy-set-headers: default/lear-gate-headers
    # These replace the caller's own headers, or remove them if the gate sent none.
    nginx.ingress.kubernetes.io/auth-response-headers: X-Lear-Subject,X-Lear-Organization,X-Lear-Power-Id,X-Original-URL,X-Rewrite-URL
spec:
  ingressClassName: nginx
  rules:
    - host: api.example.org
      http:
        paths:
          - { path: /, pathType: Prefix, backend: { service: { name: api, port: { number: 3000 } } } }
