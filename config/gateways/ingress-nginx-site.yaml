# A site behind the wallet login, for ingress-nginx. Its origin has to be in gate.sites, and the ConfigMap
# lear-gate-headers is in ingress-nginx.yaml. NOT RUN: checked against ingress-nginx's documentation only.
#
# ingress-nginx sends every 401 to the login and answers a 403 with its own page. So a user whose mandate was revoked
# learns why only at the next login, and one who lacks a power is not told which.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: wiki
  namespace: default
  annotations:
    nginx.ingress.kubernetes.io/auth-url: http://lear-gateway.default.svc.cluster.local/gate/ingress-nginx/$host
    nginx.ingress.kubernetes.io/auth-proxy-set-headers: default/lear-gate-headers
    nginx.ingress.kubernetes.io/auth-signin: https://$host/_lear/login?return=$escaped_request_uri
    nginx.ingress.kubernetes.io/auth-signin-redirect-param: return
    # With Cookie among these headers, the back end gets its own cookies, and none of the gateway's.
    nginx.ingress.kubernetes.io/auth-response-headers: Cookie,X-Lear-Subject,X-Lear-Organization,X-Lear-Power-Id,X-Original-URL,X-Rewrite-URL
    nginx.ingress.kubernetes.io/proxy-buffer-size: 48k
spec:
  ingressClassName: nginx
  tls: [{ hosts: [wiki.example.org], secretName: wiki-tls }]
  rules:
    - host: wiki.example.org
      http:
        paths:
          - { path: /, pathType: Prefix, backend: { service: { name: wiki, port: { number: 3000 } } } }
---
# Login, logout and the static assets of the gateway's pages.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: wiki-lear
  namespace: default
  annotations:
    nginx.ingress.kubernetes.io/proxy-buffer-size: 48k
spec:
  ingressClassName: nginx
  tls: [{ hosts: [wiki.example.org], secretName: wiki-tls }]
  rules:
    - host: wiki.example.org
      http:
        paths:
          - { path: /_lear/, pathType: Prefix, backend: { service: { name: lear-gateway, port: { name: http } } } }
