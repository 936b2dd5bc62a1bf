version: 1
vendor: mos
organization: Mirantis
maintainer: Mirantis OpenStack Team <mos@mirantis.com>
trademarks: [ubuntu, canonical, cloud, debian, deb, centos, redhat, rhel, fedora]
required_tests: [acceptance, security]
releases:
  - name: "6.0"
    deb:
      distro: u12.04
      folder: ubuntu
      base:
        - &ubuntu {name: precise, type: deb, uri: $base, suite: precise, section: main universe multiverse restricted}
        - {<<: *ubuntu, name: precise-updates, suite: precise-updates}
        - {<<: *ubuntu, name: precise-security, suite: precise-security}
      base_proposed:
        - {<<: *ubuntu, name: precise-proposed, suite: precise-proposed}
    rpm: &el6
      distro: el6
      folder: centos-6
      base:
        - {name: centos6-os, type: rpm, uri: $base/6/os/x86_64}
        - {name: centos6-updates, type: rpm, uri: $base/6/updates/x86_64}
      base_proposed:
        - {name: centos6-fasttrack, type: rpm, uri: $base/6/fasttrack/x86_64}
  - name: "6.1"
    deb: &trusty
      distro: u14.04
      folder: ubuntu
      base:
        - {<<: *ubuntu, name: trusty, suite: trusty}
        - {<<: *ubuntu, name: trusty-updates, suite: trusty-updates}
        - {<<: *ubuntu, name: trusty-security, suite: trusty-security}
      base_proposed:
        - {<<: *ubuntu, name: trusty-proposed, suite: trusty-proposed}
    rpm: *el6
  - name: "7.0"
    deb: *trusty
    rpm: &el7
      distro: el7
      folder: centos-7
      base:
        - {name: centos7-os, type: rpm, uri: $base/7/os/x86_64}
        - {name: centos7-updates, type: rpm, uri: $base/7/updates/x86_64}
      base_proposed:
        - {name: centos7-fasttrack, type: rpm, uri: $base/7/fasttrack/x86_64}
  - {name: "7.1", deb: *trusty, rpm: *el7}
  - {name: "8.0", deb: *trusty, rpm: *el7}
