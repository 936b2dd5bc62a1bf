//! Writes git repositories as loose objects, so that these tests need no git. `interop` uses the real one.

use std::{collections::BTreeMap, fs, io::Write};

use sha1::{Digest, Sha1};

use crate::Scene;

const PERSON: &str = "Test <test@example.com> 1767225600 +0100";

pub struct Repository<'a> {
    scene: &'a Scene,
    folder: String,
}

fn hex(id: &[u8]) -> String {
    id.iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Scene {
    /// The bare repository that stands for `openstack/NAME`.
    pub fn repository(&self, name: &str) -> Repository<'_> {
        let folder = format!("git/openstack/{name}.git");
        self.write(&format!("{folder}/HEAD"), "ref: refs/heads/master\n");
        ["objects", "refs"]
            .iter()
            .for_each(|own| fs::create_dir_all(self.path(&folder).join(own)).unwrap());
        Repository {
            scene: self,
            folder,
        }
    }
}

impl Repository<'_> {
    fn object(&self, kind: &str, content: &[u8]) -> Vec<u8> {
        let whole = [format!("{kind} {}\0", content.len()).as_bytes(), content].concat();
        let (id, mut packer) = (
            Sha1::digest(&whole),
            flate2::write::ZlibEncoder::new(Vec::new(), Default::default()),
        );
        packer.write_all(&whole).unwrap();
        self.scene.write(
            &format!(
                "{}/objects/{}/{}",
                self.folder,
                hex(&id[..1]),
                hex(&id[1..])
            ),
            packer.finish().unwrap(),
        );
        id.to_vec()
    }

    fn tree(&self, files: &[(&str, &str)]) -> Vec<u8> {
        let (mut entries, mut folders) = (BTreeMap::new(), BTreeMap::<&str, Vec<_>>::new());
        let entry = |mode: &str, name: &str, id: Vec<u8>| {
            [format!("{mode} {name}\0").into_bytes(), id].concat()
        };
        for (path, content) in files {
            if let Some((folder, rest)) = path.split_once('/') {
                folders.entry(folder).or_default().push((rest, *content));
                continue;
            }
            let plain = if content.starts_with("#!") {
                "100755"
            } else {
                "100644"
            };
            let (mode, content) = content
                .strip_prefix("-> ")
                .map_or((plain, *content), |target| ("120000", target));
            entries.insert(
                path.to_string(),
                entry(mode, path, self.object("blob", content.as_bytes())),
            );
        }
        entries.extend(
            folders
                .iter()
                .map(|(name, files)| (format!("{name}/"), entry("40000", name, self.tree(files)))),
        );
        self.object("tree", &entries.into_values().flatten().collect::<Vec<_>>())
    }

    /// Makes the head of master. A file that starts with `#!` is executable, and one with `-> ` is a link.
    pub fn commit(&self, files: &[(&str, &str)], is_signed: bool) -> String {
        let mut head = format!(
            "tree {}\nauthor {PERSON}\ncommitter {PERSON}\n",
            hex(&self.tree(files))
        );
        if is_signed {
            let signature = self
                .scene
                .signature_of(format!("{head}\nWork\n").as_bytes());
            head += &format!("gpgsig {}\n", signature.trim_end().replace('\n', "\n "));
        }
        let id = hex(&self.object("commit", format!("{head}\nWork\n").as_bytes()));
        self.point("refs/heads/master", &id);
        id
    }

    /// Makes an annotated tag, and returns the id of its object.
    pub fn tag(&self, name: &str, commit: &str, is_signed: bool) -> String {
        let mut text =
            format!("object {commit}\ntype commit\ntag {name}\ntagger {PERSON}\n\nRelease\n");
        text.extend(is_signed.then(|| self.scene.signature_of(text.as_bytes())));
        let id = hex(&self.object("tag", text.as_bytes()));
        self.point(&format!("refs/tags/{name}"), &id);
        id
    }

    pub fn point(&self, name: &str, id: &str) {
        self.scene
            .write(&format!("{}/{name}", self.folder), format!("{id}\n"));
    }
}
