#!/usr/bin/env bash
# Installs the last commit into empty environments outside the checkout, from a wheel and from a
# git URL, and runs the README's example and the commands there.
set -euo pipefail
root=$(git -C "$(dirname "$0")" rev-parse --show-toplevel)
python=${PYTHON:-python3}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

git clone --quiet "$root" source
sed -n '/^```python$/,/^```$/{/^```/!p}' source/README.md >example.py
"$python" -m venv builder
builder/bin/python -m pip wheel --quiet --no-deps --wheel-dir wheels ./source
rm -rf source

for origin in wheels/*.whl "git+file://$root"; do
    echo "== $origin"
    rm -rf environment spheres.png
    "$python" -m venv environment
    environment/bin/python -m pip install --quiet "$origin"
    environment/bin/python example.py
    test -s spheres.png
    environment/bin/symcontrast predict hard-spheres --phi 0.25 --eps2 4 --k1 0.5
    if /usr/bin/python3 -c "import meep" >/dev/null 2>&1; then
        environment/bin/symcontrast validate lattice --dim 2 --phi 0.25 --eps2 4 --k1 0.5:1.5:3 \
            --resolution 16
    else
        echo "Debian's Meep is not installed, so symcontrast validate was not tried."
    fi
done
