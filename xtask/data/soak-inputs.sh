# Makes what the scenarios of `cargo xtask soak` read. The composes `yesterday` and `today` are there already.
cd "$IN"
productmd upgrade today -o two --compute-checksums --base-url "$WWW/today"
head -c 100000 /dev/urandom > cloud.qcow2

git init -q git/openstack/demo.git
demo="git -C git/openstack/demo.git -c user.name=test -c user.email=test@example.com"
$demo commit -q --allow-empty -m Start
$demo tag 1.0.0
$demo rev-parse HEAD > commit
mkdir -p releases/deliverables/epoxy openstack/demo
echo "releases: [{version: 1.0.0, projects: [{repo: openstack/demo, hash: '$(cat commit)'}]}]" \
    > releases/deliverables/epoxy/demo.yaml
tar -czf openstack/demo/demo-1.0.0.tar.gz cloud.qcow2
gpg --batch --import "$FIXTURES/keys/test-secret.asc"
gpg --batch --armor --detach-sign openstack/demo/demo-1.0.0.tar.gz
gpgconf --kill all
cp "$FIXTURES/keys/test-public.asc" key.asc
upstreams fetch demo -o . --series epoxy --releases releases --git-url git --tarballs-url "$WWW" --keyring key.asc

cat > policy.yaml <<END
releases:
  - name: "1.0"
    deb: {distro: d12, folder: debian, components: main, base: [{name: base, type: deb, uri: "$WWW/apt-old", suite: s, section: main}]}
END
echo '[p1, p2]' > subset.yaml
echo '[{name: deb, type: deb, uri: out/deb, suite: s, section: main}, {name: rpm, type: rpm, uri: out/rpm}]' > mirror.yaml
echo "[{name: deb, type: deb, uri: $BUCKET/site, suite: s, section: main}]" > bucket.yaml
software=0
for age in old new; do
    software=$((software + 1))
    mkdir $age rpm-$age
    for name in p1 p2 p3; do
        version=$software-1~d12+mos1
        rm -rf debian build
        mos changelog --package $name --version $version --release 1.0 --build-commit "$(cat commit)"
        mkdir -p build/DEBIAN build/usr/share/doc/$name
        cp debian/changelog build/usr/share/doc/$name/changelog.Debian
        head -c 20000 /dev/urandom > build/usr/share/doc/$name/filler
        maintainer=$(sed -n 's/^ -- \(.*>\).*/\1/p' debian/changelog)
        printf 'Package: %s\nVersion: %s\nArchitecture: amd64\nMaintainer: %s\nDescription: soak\n' \
            $name $version "$maintainer" > build/DEBIAN/control
        dpkg-deb --build build $age
    done
    export DEB_COLLECTIONS_STORE=db-$age
    deb-collections create s@debian:suite
    deb-collections add s@debian:suite $age
    deb-collections publish s@debian:suite -o apt-$age
    echo "[{name: deb, type: deb, uri: $WWW/apt-$age, suite: s, section: main}, {name: rpm, type: rpm, uri: $WWW/rpm-$age}]" > $age.yaml
done
cp "$FIXTURES"/Demo-1.0/compose/Server/x86_64/os/addons/HA/Packages/* rpm-old
cp "$FIXTURES"/Demo-1.0/compose/Server/x86_64/os/Packages/* rpm-new
repo-spec create rpm-old
repo-spec create rpm-new
mos release create 1.0
mos release upload 1.0 new --no-base
for age in old new; do
    repo-spec clone -r $age.yaml -d carried --prune
    artifact-tree export carried -o $age.tar $since
    since="--since $age.tar"
done
repo-spec lock -r new.yaml --output new.lock
