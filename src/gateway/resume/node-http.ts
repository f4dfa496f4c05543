/**
 * What the sidecar uses of node:http. An `import` reads every export, and from Node.js 22 on that loads the built-in
 * WebSocket client, which would slow each sidecar's start.
 */
export const { createServer, request } = process.getBuiltinModule('node:http');
