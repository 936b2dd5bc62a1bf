"""Prints, as JSON, how many bytes dnf downloads to install each root into an empty system.

Usage: solve_with_dnf.py FOLDER ROOTS

FOLDER holds one repository in each subfolder. ROOTS is a JSON file with a list of names, or a number
N for every Nth name that dnf sees. A root that cannot be installed is left out.
"""

import json
import sys
import tempfile
from pathlib import Path

import dnf


def open_repositories(folder, scratch):
    base = dnf.Base()
    base.conf.cachedir = base.conf.installroot = scratch
    base.conf.substitutions.update(releasever="9", arch="x86_64", basearch="x86_64")
    base.conf.module_platform_id = "platform:el9"
    base.conf.install_weak_deps = False
    base.conf.best = False

    for repository in sorted(folder.iterdir()):
        if (repository / "repodata").is_dir():
            base.repos.add_new_repo(repository.name, base.conf, baseurl=[repository.as_uri()])
    base.fill_sack(load_system_repo=False)
    return base


def download_size(base, root):
    base.reset(goal=True)
    try:
        base.install(root)
        base.resolve()
    except dnf.exceptions.Error:
        return None
    return sum(package.downloadsize for package in base.transaction.install_set)


def main(folder, roots):
    with tempfile.TemporaryDirectory() as scratch:
        base = open_repositories(Path(folder).resolve(), scratch)
        if roots.isdigit():
            names = sorted({package.name for package in base.sack.query().available()})
            names = names[:: int(roots)]
        else:
            names = json.loads(Path(roots).read_text())

        sizes = {name: download_size(base, name) for name in names}
        json.dump({name: size for name, size in sizes.items() if size is not None}, sys.stdout)


main(*sys.argv[1:])
