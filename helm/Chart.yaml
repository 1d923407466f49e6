apiVersion: v2
name: lear-gateway
description: An OpenID provider that verifies LEARCredentials and enforces their powers
type: application
version: 0.3.0
appVersion: 0.3.0
keywords: [openid-connect, openid4vp, eidas, dome]
