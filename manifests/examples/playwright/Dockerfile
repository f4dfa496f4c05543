FROM node:24-slim
RUN apt-get update && apt-get install --yes --no-install-recommends chromium && rm -rf /var/lib/apt/lists/*
WORKDIR /app
# Clients must have the same version of Playwright, apart from its last number.
RUN npm install playwright-core@1.66.1
COPY server.mjs .
USER 1000
