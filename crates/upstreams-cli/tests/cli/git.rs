//! Writes git repositories as loose objects, so that these tests need no git. `interop` uses the
//! real one.

use std::{collections::BTreeMap, fs, io::Write, path::PathBuf};

use flate2::{Compression, write::ZlibEncoder};
use openpgp_signing::SigningKey;
use sha1::{Digest, Sha1};

const PERSON: &str = "Test <test@example.com> 1767225600 +0100";
const SECRET_KEY: &[u8] = include_bytes!("../../../../fixtures/keys/test-secret.asc");

/// Paths and their contents. A content that starts with `#!` is executable, and `-> TARGET` is a
/// link.
type Files<'a> = [(&'a str, &'a str)];

/// An armored signature by the test key.
pub fn signature_of(content: &[u8]) -> String {
    let key = SigningKey::parse(SECRET_KEY, None).unwrap();
    key.sign_detached(content, 0).unwrap()
}

pub struct Repository(PathBuf);

impl Repository {
    /// Opens the bare repository in `folder`, and makes it if it is not there.
    pub fn at(folder: PathBuf) -> Self {
        fs::create_dir_all(folder.join("objects")).unwrap();
        fs::create_dir_all(folder.join("refs")).unwrap();

        let repository = Self(folder);
        repository.write("HEAD", b"ref: refs/heads/master\n");
        repository
    }

    /// Makes a commit without parents the head of master, and returns its id.
    pub fn commit(&self, files: &Files<'_>) -> String {
        self.write_commit(&self.commit_headers(files))
    }

    pub fn signed_commit(&self, files: &Files<'_>) -> String {
        let headers = self.commit_headers(files);
        let signature = signature_of(format!("{headers}\nWork\n").as_bytes());

        // The further lines of a header start with a space.
        let folded = signature.trim_end().replace('\n', "\n ");
        self.write_commit(&format!("{headers}gpgsig {folded}\n"))
    }

    /// Makes an annotated tag, and returns the id of its object.
    pub fn tag(&self, name: &str, commit: &str) -> String {
        self.write_tag(name, &tag_text(name, commit))
    }

    pub fn signed_tag(&self, name: &str, commit: &str) -> String {
        let text = tag_text(name, commit);
        let signature = signature_of(text.as_bytes());
        self.write_tag(name, &(text + &signature))
    }

    pub fn set_ref(&self, name: &str, id: &str) {
        self.write(name, format!("{id}\n").as_bytes());
    }

    fn commit_headers(&self, files: &Files<'_>) -> String {
        let tree = hex(&self.write_tree(files));
        format!("tree {tree}\nauthor {PERSON}\ncommitter {PERSON}\n")
    }

    fn write_commit(&self, headers: &str) -> String {
        let id = hex(&self.write_object("commit", format!("{headers}\nWork\n").as_bytes()));
        self.set_ref("refs/heads/master", &id);
        id
    }

    fn write_tag(&self, name: &str, text: &str) -> String {
        let id = hex(&self.write_object("tag", text.as_bytes()));
        self.set_ref(&format!("refs/tags/{name}"), &id);
        id
    }

    fn write_tree(&self, files: &Files<'_>) -> Vec<u8> {
        // git sorts the entries by name, and a folder as if its name ended with a slash.
        let mut entries = BTreeMap::new();
        let mut folders: BTreeMap<&str, Vec<_>> = BTreeMap::new();

        for &(path, content) in files {
            if let Some((folder, rest)) = path.split_once('/') {
                folders.entry(folder).or_default().push((rest, content));
                continue;
            }
            let (mode, content) = match content.strip_prefix("-> ") {
                Some(target) => ("120000", target),
                None if content.starts_with("#!") => ("100755", content),
                None => ("100644", content),
            };
            let blob = self.write_object("blob", content.as_bytes());
            entries.insert(path.to_owned(), tree_entry(mode, path, &blob));
        }
        for (name, files) in folders {
            entries.insert(
                format!("{name}/"),
                tree_entry("40000", name, &self.write_tree(&files)),
            );
        }

        let content: Vec<u8> = entries.into_values().flatten().collect();
        self.write_object("tree", &content)
    }

    /// Returns the object's id, in binary.
    fn write_object(&self, kind: &str, content: &[u8]) -> Vec<u8> {
        let object = [format!("{kind} {}\0", content.len()).as_bytes(), content].concat();
        let id = Sha1::digest(&object);

        let mut encoder = ZlibEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(&object).unwrap();
        let path = format!("objects/{}/{}", hex(&id[..1]), hex(&id[1..]));
        self.write(&path, &encoder.finish().unwrap());
        id.to_vec()
    }

    fn write(&self, path: &str, bytes: &[u8]) {
        let path = self.0.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
}

fn tag_text(name: &str, commit: &str) -> String {
    format!("object {commit}\ntype commit\ntag {name}\ntagger {PERSON}\n\nRelease\n")
}

fn tree_entry(mode: &str, name: &str, id: &[u8]) -> Vec<u8> {
    [format!("{mode} {name}\0").as_bytes(), id].concat()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
