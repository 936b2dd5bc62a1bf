repos:
  - &a {name: a, type: deb, uri: "https://example.com/$x", suite: s, section: main contrib, priority: 1000, path: p}
  - {<<: *a, name: b, signed_by: k}
packages: [a, {name: b, versions: [">= 1", "< 2"]}]
repositories: [{name: a, excludes: [{name: /x.*/, group: y}]}]
mandatory: exact
may_reuse_versions: true
release_fields: {Origin: a, Valid-Until: "Thu, 01 Jan 2032 00:00:00 UTC"}
releases: [{version: 1.0.0.0rc1, projects: [{repo: a/b, hash: 0123456789abcdef0123456789abcdef01234567}]}]
