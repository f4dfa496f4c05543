apiVersion: v2
name: ticketpool
description: A Kubernetes operator and gateway that gives each visitor of a stateful web app an exclusive slot on a Pod
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: '>=1.28.0-0'
