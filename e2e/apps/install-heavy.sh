#!/usr/bin/env bash
# Installs the apps that take too long for CI into the folder $1, on Debian 12,
# as root, after .ci/run. Then: go test -C e2e ./apps -heavy FOLDER
set -euo pipefail
mkdir -p "$1"/{ghost,n8n}
cd "$1"

apt-get install --no-install-recommends redmine redmine-sqlite
micromamba create --yes --prefix "$PWD/node24" --override-channels --channel conda-forge nodejs=24
PATH=$PWD/node24/bin:$PATH
install=(npm install --omit=dev --ignore-scripts --no-audit --no-fund)

(cd ghost && tar -xf "$(npm pack --silent ghost@6.65.0)" && cd package && "${install[@]}" --legacy-peer-deps)
(cd n8n && "${install[@]}" --prefix . n8n@2.41.1)
