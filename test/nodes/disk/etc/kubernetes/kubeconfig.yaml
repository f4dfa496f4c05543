apiVersion: v1
kind: Config
current-context: node
contexts: [{ name: node, context: { cluster: test, user: node } }]
clusters: [{ name: test, cluster: { server: API_URL, insecure-skip-tls-verify: true } }]
users: [{ name: node, user: { token: TOKEN } }]
