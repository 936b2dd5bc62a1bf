//! Only packages that match their record are indexed and signed.

use openpgp_signing::Keyring;
use rpm_md::PackageSignatures;

use crate::*;

const UPDATES: &str = "r/public/el9/acme1.0/updates/x86_64";

#[test]
fn a_stray_rpm_stops_its_pocket_from_being_signed() {
    for place in ["Packages/copy.rpm", "elsewhere/deep/copy.rpm"] {
        let scene = released_root();
        scene.write(
            &format!("{UPDATES}/{place}"),
            fs::read(scene.path(RELEASED_RPM)).unwrap(),
        );
        let before = scene.files_below("r/public/el9");

        assert_matches!(
            test_and_promote(&scene, "agent"),
            Err(Error::StrayRpm { path, .. }) if path.ends_with(place)
        );
        assert_matches!(open(&scene).forget_lost(), Err(Error::StrayRpm { .. }));
        assert_eq!(scene.files_below("r/public/el9"), before);
    }
}

#[test]
fn a_known_rpm_that_was_copied_past_the_tests_is_stray_too() {
    let scene = released_root();
    let copy = PROPOSED_RPM.replace("fasttrack", "updates");
    scene.write(&copy, fs::read(scene.path(PROPOSED_RPM)).unwrap());

    assert_matches!(open(&scene).publish(), Err(Error::StrayRpm { .. }));
}

#[test]
fn a_damaged_rpm_is_neither_promoted_nor_signed_where_it_is() {
    let scene = released_root();
    damage(&scene, PROPOSED_RPM, -1);
    let before = scene.files_below("r/public/el9");

    assert_matches!(
        test_and_promote(&scene, "agent"),
        Err(Error::Transfer(error)) if error.is_mismatch()
    );
    assert_matches!(open(&scene).publish(), Err(Error::Transfer(error)) if error.is_mismatch());
    assert_eq!(scene.files_below("r/public/el9"), before);
}

#[test]
fn a_damaged_rpm_stops_any_change_that_signs_its_pocket_again() {
    let scene = released_root();
    damage(&scene, RELEASED_RPM, -1);

    assert_matches!(
        open(&scene).create(&release("1.2")),
        Err(Error::Transfer(error)) if error.is_mismatch()
    );
}

#[test]
fn uploading_the_original_again_mends_a_damaged_rpm() {
    let scene = released_root();
    let original = fs::read(scene.path(PROPOSED_RPM)).unwrap();
    scene.write("original.rpm", &original);
    damage(&scene, PROPOSED_RPM, -1);

    let _ = open(&scene)
        .upload(&release("1.0"), &[scene.path("original.rpm")], None)
        .unwrap();

    assert_eq!(fs::read(scene.path(PROPOSED_RPM)).unwrap(), original);
}

#[test]
fn an_rpm_that_was_damaged_before_its_upload_is_refused() {
    let scene = released_root();
    let original = fs::read(scene.path(PROPOSED_RPM)).unwrap();
    let license = original
        .windows(4)
        .position(|bytes| bytes == b"MIT\0")
        .unwrap();
    let upload = || open(&scene).upload(&release("1.0"), &[scene.path("new.rpm")], None);

    scene.write("new.rpm", &original);
    damage(&scene, "new.rpm", -1);
    assert_matches!(
        upload(),
        Err(Error::File { cause, .. }) if cause.contains("its payload does not match")
    );

    let mut changed = original;
    changed[license] = b'W';
    scene.write("new.rpm", changed);
    assert_matches!(
        upload(),
        Err(Error::File { cause, .. }) if cause.contains("its header does not match")
    );
}

#[test]
fn what_an_interrupted_promotion_left_is_cleared_and_not_called_stray() {
    let scene = released_root();
    // The promotion fails after writing the state, and before deleting the file in proposed.
    let repodata = "r/public/el9/acme1.0/updates/x86_64/repodata";
    fs::rename(scene.path(repodata), scene.path("repodata")).unwrap();
    scene.write(repodata, "in the way");
    assert_matches!(test_and_promote(&scene, "agent"), Err(Error::Repository(_)));
    assert!(scene.path(PROPOSED_RPM).exists());
    fs::remove_file(scene.path(repodata)).unwrap();

    let _ = open(&scene).publish().unwrap();

    assert!(!scene.path(PROPOSED_RPM).exists());
    assert!(
        scene
            .path(&PROPOSED_RPM.replace("fasttrack", "updates"))
            .exists()
    );
}

#[test]
fn a_damaged_deb_in_the_mirror_is_mended_from_the_store() {
    let scene = released_root();
    let deb = "r/public/debian/pool/main/t/tool/tool_1.0-1~d12+acme1_amd64.deb";
    let original = fs::read(scene.path(deb)).unwrap();
    damage(&scene, deb, -1);

    let _ = open(&scene).publish().unwrap();

    assert_eq!(fs::read(scene.path(deb)).unwrap(), original);
}

#[test]
fn with_sign_rpms_an_upload_gets_a_signature_of_its_unchanged_header() {
    let scene = released_root();
    let mut policy = policy();
    policy.sign_rpms = true;
    let mut releases = open_with(&scene, policy).unwrap();

    // The second upload must give the same bytes, or it would be refused.
    for _ in 0..2 {
        let _ = releases
            .upload(&release("1.0"), &[DEBUG_RPM.into()], None)
            .unwrap();
    }

    let name = "agent-debuginfo-1.0-1~el9.acme1+acme1.0+1.x86_64.rpm";
    let path = scene.path(&format!(
        "r/public/el9/acme1.0/fasttrack/debug/Packages/{name}"
    ));
    let signed = PackageSignatures::read(&path).unwrap();
    let original = PackageSignatures::read(DEBUG_RPM).unwrap();
    assert_eq!(signed.header, original.header);
    assert!(original.of_header.is_empty());

    let public_key = fs::read(scene.path("keys/test-public.asc")).unwrap();
    let keyring = Keyring::parse(&public_key).unwrap();
    let now = mos_release::Time::now().seconds();
    keyring
        .verify_detached(&signed.header, &signed.of_header[0], now)
        .unwrap();
}
