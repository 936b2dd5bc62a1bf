---
document: modulemd
version: 2
data:
  name: hello
  stream: 1.0
  version: 7
  context: abc
  arch: noarch
  dependencies: [{requires: {platform: [el9]}}]
  profiles: {common: {rpms: [hello]}}
  artifacts: {rpms: ["hello-0:1.0-1.noarch"]}
---
document: modulemd-defaults
version: 1
data: {module: hello, stream: "1.0", profiles: {"1.0": [common]}}
...
