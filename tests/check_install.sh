#!/usr/bin/env bash
# Installs the last commit outside the checkout and without extras, from a wheel and from a git URL.
# Each time the README's Python blocks must run, and an error must name the extra that is missing.
set -euo pipefail
root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
commit=$(git -C "$root" rev-parse HEAD)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

fail() {
    echo "$1" >&2
    exit 1
}
pip() { environment/bin/python -m pip --quiet --disable-pip-version-check "$@"; }

"${PYTHON:-python3}" -m venv environment
git clone --quiet "$root" source
pip wheel --no-deps --wheel-dir wheels ./source
sed -n '/^```python$/,/^```$/{/^```/!p}' source/README.md >examples.py
[ -s examples.py ] || fail "The README has no Python block."
rm -rf source

# These hold only the signatures of the formats that need an extra.
printf '\x89HDF\r\n\x1a\n' >image.h5
printf '\xdf\x65\xdf\x65\xdf\x65\xdf\x65' >particles.gsd

for origin in wheels/*.whl "git+file://$root@$commit"; do
    echo "== $origin"
    pip install --no-compile "$origin"
    environment/bin/python examples.py
    for file in image.h5 particles.gsd; do
        if error=$(environment/bin/symcontrast predict "$file" --eps2 4 --k1 0.1 2>&1); then
            fail "$file was read without the extra."
        fi
        [[ $error == *"symcontrast[formats]"* ]] || fail "The extra is not named: $error"
        echo "$error"
    done
    pip uninstall --yes symcontrast  # its dependencies stay, to save time
done
