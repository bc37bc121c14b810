#!/usr/bin/env bash
# Uses the last commit as a stranger would: as a dependency of a new module, with and
# without IPOPT; through go install; and as an unpacked archive.
set -euo pipefail
cd "$(dirname "$0")/.."
module=$(go list -m)
commit=$(git rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# Go fetches the module with git, which takes its URL for a local clone.
git init -q --bare -b main "$work/remote.git"
git -C "$work/remote.git" fetch -q --update-shallow "$PWD" HEAD:main
git clone -q "$work/remote.git" "$work/checkout"
export GOPRIVATE=$module GOWORK=off GIT_ALLOW_PROTOCOL=file
export GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0="url.file://$work/remote.git.insteadOf" GIT_CONFIG_VALUE_0="https://$module"

# expect PATTERN COMMAND... fails unless the command succeeds and prints the pattern.
expect() {
	local pattern=$1 output
	shift
	output=$("$@") || { echo "FAIL: $*: $output" >&2; exit 1; }
	grep -q "$pattern" <<<"$output" || { echo "FAIL: $*: no \"$pattern\" in: $output" >&2; exit 1; }
	echo "ok: $*"
}

mkdir "$work/user"
cd "$work/user"
cp ../checkout/examples/quickstart/main.go .
go mod init example.com/user
go get "$module@$commit"
go mod tidy
expect 'optimal with the go solver' env CGO_ENABLED=0 go run .
expect 'optimal with the ipopt solver' go run -tags cgo_ipopt .

GOBIN=$work/bin go install "$module/cmd/distopt@$commit"
expect '^status *optimal' "$work/bin/distopt" solve --quiet ../checkout/samples/grid60.m

here=$(go env GOOS)/$(go env GOARCH)
make -s -C ../checkout dist PLATFORMS="$here darwin/arm64 windows/amd64"
tar -xzf ../checkout/dist/distopt*-"${here/\//-}".tar.gz
cd distopt*-"${here/\//-}"
for sample in grid60.m tank.nl depots.mps depots.lp; do
	expect '^status *optimal' ./distopt solve --quiet "samples/$sample"
done
