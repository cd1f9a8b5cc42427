#!/usr/bin/env bash
# Builds an archive in dist/ for each platform, given as OS/ARCH, and a container image for each Linux one.
# "make dist" runs it.
set -euo pipefail
version=$1
shift
[[ $version =~ ^[A-Za-z0-9][A-Za-z0-9.+-]*$ ]] || { echo "the version '$version' must start with a letter or digit, and may also hold . + -" >&2; exit 2; }
rm -rf dist
mkdir -p dist/completions
export CGO_ENABLED=0

for pair in bash:assent.bash zsh:_assent fish:assent.fish; do
	go run -trimpath ./impl/cmd/assent completion "${pair%:*}" >"dist/completions/${pair#*:}"
done
for platform in "$@"; do
	name=assent_${version}_${platform/\//_}
	GOOS=${platform%/*} GOARCH=${platform#*/} go build -trimpath -ldflags "-s -w -X main.version=$version" -o "dist/$name/assent" ./impl/cmd/assent
	cp -R LICENSE README.md docs dist/completions "dist/$name"
	tar -C dist -czf "dist/$name.tar.gz" "$name"
	if [[ $platform == linux/* ]]; then
		GOWORK=off go run -C impl/cmd/assent/internal/image . -version "$version" -arch "${platform#*/}" -from "$PWD/dist/$name" -o "$PWD/dist/$name.image.tar"
	fi
	rm -r "dist/$name"
done
rm -r dist/completions
cd dist
if command -v sha256sum >/dev/null; then sha256sum -- assent_*; else shasum -a 256 -- assent_*; fi | tee SHA256SUMS
