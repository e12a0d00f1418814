#!/usr/bin/env bash
# Builds the Dockerfile without a Docker daemon or an image registry, and checks the image.
# Needs root on Debian, with its packages buildah and mmdebstrap.
set -euo pipefail
cd "$(dirname "$0")/.."

for tool in buildah mmdebstrap; do
  command -v "$tool" >/dev/null || { echo "Install it first: apt-get install $tool"; exit 1; }
done

work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
chmod a+x "$work"
export BUILDAH_ISOLATION=chroot
builder=(buildah --storage-driver vfs --root "$work/storage" --runroot "$work/run")

echo "Making a base image from this machine's Debian sources."
shopt -s nullglob
sources=(/etc/apt/sources.lis[t] /etc/apt/sources.list.d/debian.source[s])
suite=$(. /etc/os-release && echo "$VERSION_CODENAME")
mmdebstrap --quiet --variant=apt --include=python3-venv "$suite" "$work/base.tar" "${sources[@]}"
base=$("${builder[@]}" from scratch)
"${builder[@]}" add --quiet "$base" "$work/base.tar" /
"${builder[@]}" config --env PATH=/usr/sbin:/usr/bin "$base"
python=$("${builder[@]}" run "$base" python3 -c 'import platform; print(platform.python_version())')
"${builder[@]}" commit --quiet --rm "$base" localhost/base

echo "Building the image."
.venv/bin/pip download --quiet --python-version "$python" --only-binary :all: \
  --dest "$work/wheels" --constraint constraints.txt '.[dask,postgres]' hatchling
"${builder[@]}" build --format docker --tag localhost/fishdyn --volume "$work/wheels:/wheels:ro" \
  --build-arg BASE=localhost/base --build-arg PIP_FIND_LINKS=/wheels --build-arg PIP_NO_INDEX=1 .

container=$("${builder[@]}" from localhost/fishdyn)
"${builder[@]}" inspect --type image localhost/fishdyn >"$work/image.json"
# In a mount namespace of its own, so that the mounts end with it.
unshare --mount .venv/bin/python -m scripts.check_image \
  "$("${builder[@]}" mount "$container")" "$work/image.json"
