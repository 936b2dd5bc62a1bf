//! Compares verdicts with gpgv's; `cargo xtask interop` runs these tests.

use std::{fs, io::Cursor, process::Command, time::UNIX_EPOCH};

use tempfile::TempDir;

use crate::*;

/// A GnuPG home, which is also the working folder.
struct GnuPg(TempDir);

impl GnuPg {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command.arg("--homedir").arg(self.0.path());
        command
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.0.path().join(name), bytes).unwrap();
    }

    /// Runs gpg with the words of `line`, and returns what it prints.
    fn gpg(&self, line: &str) -> Vec<u8> {
        let mut command = self.command("gpg");
        command.args(["--batch", "--pinentry-mode=loopback", "--passphrase="]);
        let output = command.args(line.split(' ')).output().unwrap();
        assert!(output.status.success(), "{line}: {output:?}");
        output.stdout
    }

    /// Whether gpgv finds a good signature by a key that is not revoked, among all keys of this
    /// home.
    fn gpgv_accepts(&self, content: &[u8], signature: &[u8]) -> bool {
        self.write("trusted.gpg", &self.gpg("--export"));
        self.write("content", content);
        self.write("signature", signature);

        let arguments = "--status-fd 1 --keyring ./trusted.gpg signature content";
        let output = self
            .command("gpgv")
            .args(arguments.split(' '))
            .output()
            .unwrap();
        let status = String::from_utf8_lossy(&output.stdout);
        output.status.success()
            && status.contains("VALIDSIG")
            && !status.contains("KEYREVOKED")
            && !status.contains("REVKEYSIG")
    }
}

impl Drop for GnuPg {
    fn drop(&mut self) {
        let _ = self.command("gpgconf").args(["--kill", "all"]).status();
    }
}

/// gpgv takes SHA-1 and keys that have expired.
fn we_accept(keys: &[u8], content: &[u8], signature: &[u8]) -> bool {
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs().try_into().unwrap();
    let keyring = Keyring::parse(keys).unwrap().with_sha1_allowed(true);
    keyring
        .verify_artifact(Cursor::new(content), signature, now)
        .is_ok()
}

#[test]
fn gpgv_agrees_on_each_algorithm_mode_and_kind_of_damage() {
    for (algorithm, hash) in [
        ("rsa2048", "SHA256"),
        ("rsa2048", "SHA1"),
        ("dsa1024", "SHA1"),
        ("ed25519", "SHA512"),
        ("ed25519", "SHA1"),
        ("nistp256", "SHA256"),
    ] {
        let gnupg = GnuPg::new();
        gnupg.gpg(&format!("--quick-gen-key signer {algorithm} sign never"));
        let keys = gnupg.gpg("--armor --emit-version --export");
        gnupg.write("signed", b"a\nb\rc\n");

        for mode in ["--no-textmode", "--textmode"] {
            let sign = format!("{mode} --digest-algo {hash} --output - --detach-sign signed");
            let binary = gnupg.gpg(&sign);
            let armored = String::from_utf8(gnupg.gpg(&format!("--armor {sign}"))).unwrap();
            let signatures = [
                with_wrong_hash_prefix(binary.clone()),
                armored
                    .replace("END PGP SIGNATURE", "END PGP MESSAGE")
                    .into_bytes(),
                format!("Note: before\n{armored}Note: after\n").into_bytes(),
                binary,
            ];

            for signature in &signatures {
                assert!(
                    we_accept(&keys, b"a\nb\rc\n", signature),
                    "{algorithm} {hash} {mode}"
                );
                for content in ["a\nb\rc\n", "a\r\r\nb\rc\r\n", "a\nb\nc\n", "a \nb\rc\n"] {
                    assert_eq!(
                        we_accept(&keys, content.as_bytes(), signature),
                        gnupg.gpgv_accepts(content.as_bytes(), signature),
                        "{algorithm} {hash} {mode} {content:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn gpgv_agrees_on_expiry_and_revocation() {
    let cases: [(&[&str], &str, bool); 6] = [
        (&["one-year.asc"], "by-one-year.asc", true),
        (
            &["one-year.asc", "one-year-extended.asc"],
            "after-one-year.asc",
            true,
        ),
        (
            &["one-year-extended.asc", "one-year-revocation.asc"],
            "by-one-year.asc",
            false,
        ),
        (
            &["public.asc", "subkey-revoked.asc"],
            "by-lasting-subkey.sig",
            false,
        ),
        (
            &["revoker.asc", "revoked-by-revoker.asc"],
            "by-delegating.asc",
            false,
        ),
        (&["public.asc"], "for-one-day.asc", false),
    ];

    for (names, signature, is_good) in cases {
        let gnupg = GnuPg::new();
        let keys: Vec<u8> = names.iter().flat_map(|name| file(name)).collect();
        gnupg.write("keys.asc", &keys);
        gnupg.gpg("--import keys.asc");

        assert_eq!(
            gnupg.gpgv_accepts(CONTENT, &file(signature)),
            is_good,
            "{names:?}"
        );
        assert_eq!(
            we_accept(&keys, CONTENT, &file(signature)),
            is_good,
            "{names:?}"
        );
    }
}

#[test]
fn debians_real_keys_verify_its_real_indexes_from_joined_armor() {
    let gnupg = GnuPg::new();
    let mut armored = Vec::new();
    for entry in fs::read_dir("/usr/share/keyrings").unwrap() {
        let path = entry.unwrap().path().display().to_string();
        if path.contains("debian-archive-") && path.ends_with(".gpg") {
            let export =
                format!("--no-default-keyring --keyring {path} -a --emit-version --export");
            armored.extend(gnupg.gpg(&export));
        }
    }
    let keyring = Keyring::parse(&armored).unwrap();
    let now = UNIX_EPOCH.elapsed().unwrap().as_secs().try_into().unwrap();

    let mut verified = 0;
    for entry in fs::read_dir("/var/lib/apt/lists").unwrap() {
        let path = entry.unwrap().path();
        if !path.to_string_lossy().ends_with("InRelease") {
            continue;
        }
        let signed = fs::read_to_string(&path).unwrap();
        if !signed.contains("\nOrigin: Debian\n") {
            continue;
        }

        let mut gpgv = gnupg.command("gpgv");
        gpgv.args([
            "--keyring",
            "/usr/share/keyrings/debian-archive-keyring.gpg",
            "--output",
            "-",
        ]);
        let gpgv_text = String::from_utf8(gpgv.arg(&path).output().unwrap().stdout).unwrap();
        assert_eq!(
            keyring.verify_cleartext(&signed, now).unwrap() + "\n",
            gpgv_text
        );
        verified += 1;
    }

    assert!(verified > 0, "run apt-get update first");
}
