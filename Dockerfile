FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY src src
COPY cdk8s cdk8s
RUN npm run build && npm prune --omit=dev --ignore-scripts

# The Pod's preStop hook needs `sleep`, which a distroless image lacks.
FROM node:24-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/package.json ./
COPY --from=build /app/dist/src dist/src
COPY --from=build /app/dist/cdk8s dist/cdk8s
# A number, since the kubelet cannot check runAsNonRoot against a name. The files stay root's.
USER 1000:1000
EXPOSE 9001 9998 9999
ENTRYPOINT ["node", "/app/dist/src/cli/main.js"]
CMD ["run"]
