# The RPM beside this file is the one that `rpmbuild -bb --target x86_64 agent.spec` builds.
Name: agent
Version: 1.0
Release: 1~el9.acme1+acme1.0+1
Summary: A package that has only its debug symbols
License: MIT
Packager: Example Packaging <packages@example.com>

%description

%package debuginfo
Summary: The debug symbols of agent

%description debuginfo

%files debuginfo
