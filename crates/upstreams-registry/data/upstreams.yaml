# The canonical registry. It lists only the projects that the defaults do not fit, each with its reason.
version: 1

defaults:
  upstream: {type: git, host: opendev, default_branch: master}
  release_source: {type: openstack_releases, strict: true}
  tarball:
    prefer: [official]
  signatures: {mode: auto}
  requirements:
    files: [pyproject.toml, requirements.txt, setup.cfg]
    optional_files: [test-requirements.txt]
    include_optional_extras: false

projects:
  # It lives in OpenDev's own namespace, which openstack/releases does not govern.
  git-review:
    upstream: {url: "https://opendev.org/opendev/git-review.git"}
    release_source: {type: pypi}
    tarball:
      prefer: [pypi]
    signatures: {mode: none}

  # It has left OpenStack. openstack/releases still has it, as abandoned and with old versions only.
  gnocchi:
    upstream: {host: github, url: "https://github.com/gnocchixyz/gnocchi.git"}
    release_source: {type: git_tags, tag_regex: '^(?P<version>\d+(\.\d+){2})$'}
    tarball:
      prefer: [pypi, git_archive]
    signatures: {mode: none}

  # It left with gnocchi, and has another name on PyPI.
  python-gnocchiclient:
    upstream: {host: github, url: "https://github.com/gnocchixyz/python-gnocchiclient.git"}
    release_source: {type: pypi, project: gnocchiclient}
    tarball:
      prefer: [pypi]
    signatures: {mode: none}
