#!/usr/bin/env bash
# Usage: dist.sh FOLDER OS/ARCH...
# Packs the pure-Go command with its docs, samples and all licences, for each platform.
set -euo pipefail
mkdir -p "$1"
out=$(cd "$1" && pwd)
shift
cd "$(dirname "$0")/.."
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

for platform in "$@"; do
	export CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/}
	name=distopt${VERSION:+-$VERSION}-$GOOS-$GOARCH
	mkdir -p "$stage/$name/licenses/go"
	go build -trimpath -ldflags "-s -w -X main.release=${VERSION:-}" -o "$stage/$name/" ./cmd/distopt
	cp -R LICENSE README.md docs samples "$stage/$name/"
	cp "$(go env GOROOT)/LICENSE" "$stage/$name/licenses/go/" || true # some distributions keep it elsewhere
	go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{end}}' ./cmd/distopt | sort -u |
		while read -r module folder; do
			mkdir -p "$stage/$name/licenses/$module"
			find "$folder" -maxdepth 1 \( -iname '*licen[cs]e*' -o -name 'NOTICE*' \) -exec cp -R {} "$stage/$name/licenses/$module/" \;
		done
	chmod -R u+w "$stage/$name"
	tar -C "$stage" -czf "$out/$name.tar.gz" "$name"
	echo "$out/$name.tar.gz"
done
