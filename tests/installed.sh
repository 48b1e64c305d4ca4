#!/usr/bin/env bash
# Installs survbook into a fresh environment outside the checkout, and uses every command there.
#   tests/installed.sh wheel   from a wheel built here
#   tests/installed.sh git     from a git+file:// URL (so, the last commit)
# A second argument, "build", also builds the whole book there.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
top=$(mktemp -d)
trap 'rm -rf "$top"' EXIT
"${PYTHON:-python3}" -m venv "$top/env"

case ${1:-wheel} in
  wheel) source=$root ;;
  git) source=git+file://$root ;;
  *) echo "usage: $0 wheel|git [build]" >&2; exit 2 ;;
esac
# Either installer builds a wheel, and installs that. As in the Makefile, uv is the quick one.
install=(install --quiet --constraint "$root/constraints.txt" "$source")
"$root/.venv/bin/uv" pip "${install[@]}" --python "$top/env" --refresh-package survbook \
  || "$top/env/bin/python" -m pip "${install[@]}"

# The same libraries need not be compiled twice. Python ignores bytecode whose source differs.
(cd "$top/env" && find lib -type d) | while read -r folder; do
  [ ! -d "$root/.venv/$folder/__pycache__" ] || cp -R "$root/.venv/$folder/__pycache__" "$top/env/$folder" || true
done

mkdir "$top/work" "$top/home"
cd "$top/work"
touch "$top/start"
unset PYTHONDONTWRITEBYTECODE
export HOME=$top/home PATH=$top/env/bin:$PATH

if [ "${2:-}" = build ]; then
  survbook build
  ls _build/html/index.html _build/ledger.csv
fi
survbook run 3 -p sample_sizes "[7, 12]" -p replicates 200 -o run
printf 'months,status\n3,dead\n5,alive\n8,dead\n13,dead\n' > data.csv
survbook report data.csv -o report
survbook copy mine
for part in _config.yml _toc.yml _static index.ipynb chapters docs; do
  diff -rq -x '.*' "$root/$part" "mine/$part"
done
(cd mine && survbook check 1)

ls run/03-exact-moments.{html,ipynb} report/{report.html,report.ipynb,summary.json} mine/_build/ledger.csv
stray=$(find "$top/env" "$top/home" -type f ! -path "*/__pycache__/*" -newer "$top/start")
if [ -n "$stray" ]; then
  echo "written outside the working directory: $stray" >&2
  exit 1
fi
echo "the installed package works"
