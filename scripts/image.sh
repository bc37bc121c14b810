#!/usr/bin/env bash
# Builds the image distopt and solves samples in it. With Docker it uses the Dockerfile's
# own bases. Without, it needs root, buildah and debootstrap but no image registry: it makes
# the bases from Debian's packages and this machine's Go, and keeps their files in build/.
set -euo pipefail
cd "$(dirname "$0")/.."

buildah() { command buildah --storage-driver vfs "$@"; }

# commit_base NAME ROOT [go] makes an image of a root folder, with or without Go.
commit_base() {
	local container
	container=$(buildah from scratch)
	buildah add -q "$container" "$2" /
	if [ $# -gt 2 ]; then
		buildah add -q "$container" "$(go env GOROOT)/" /usr/local/go
		# Go fetches modules as it does here: from the same proxy, trusting the same authorities.
		buildah add -q "$container" "${SSL_CERT_FILE:-/etc/ssl/certs/ca-certificates.crt}" /etc/ssl/host-authorities.crt
		buildah config --env SSL_CERT_FILE=/etc/ssl/host-authorities.crt --env GOPROXY="$(go env GOPROXY)" \
			--env PATH=/usr/local/go/bin:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
	fi
	buildah commit -q --rm "$container" "$1"
}

if docker info >/dev/null 2>&1; then
	docker build --build-arg VERSION="${VERSION:-}" -t distopt .
	inside() { docker run --rm --entrypoint "$1" distopt "${@:2}"; }
else
	if [ ! -d build/base ]; then
		mkdir -p build
		rm -rf build/base.partial
		debootstrap --variant=minbase --include=ca-certificates bookworm build/base.partial
		mv build/base.partial build/base
	fi
	rm -rf build/base/var/cache/apt/archives/*.deb build/base/var/lib/apt/lists/*
	commit_base distopt-base build/base
	commit_base distopt-base-go build/base go
	buildah bud --isolation chroot --pull-never -t distopt --build-arg VERSION="${VERSION:-}" \
		--build-arg GO_IMAGE=localhost/distopt-base-go --build-arg RUNTIME_IMAGE=localhost/distopt-base .
	container=$(buildah from --pull-never localhost/distopt)
	trap 'buildah rm "$container" >/dev/null' EXIT
	inside() { buildah run --isolation chroot "$container" -- "$@"; }
fi

samples=/usr/share/distopt/samples
[ "$(inside id -u)" != 0 ]
inside distopt info
inside distopt solve --quiet --local ipopt $samples/grid60.m
inside distopt solve --quiet --linear cholmod $samples/depots.mps
inside mpirun -n 2 --oversubscribe distopt solve --quiet $samples/grid60.m
