apiVersion: v2
name: logingate
description: Decides who may log in, by network address
type: application
version: 1.0.0
kubeVersion: ">=1.30.0-0"
