FROM node:22-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts scripts
COPY src src
RUN node scripts/build.mjs
RUN npm prune --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:22-bookworm-slim
ENV NODE_ENV=production
WORKDIR /app
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY package.json LICENSE ./
COPY config config
RUN install -d -o 1000 -g 1000 /var/lib/versiongate
ENV STATE_DIR=/var/lib/versiongate
# A number, as Kubernetes cannot tell that a name is not root.
USER 1000:1000
EXPOSE 8080 9464
# No shell and no npm in between: node is PID 1, and gets SIGTERM itself.
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["serve", "--config", "/etc/versiongate/versiongate.yaml"]
