//! Gives the fixture the files that a compose of Pungi's has and no metadata names.

use std::{fs, path::Path};

use artifact_types::RelativePath;
use test_server::{Reply, Server};

use crate::sandbox::{DVD, Sandbox, sha256, source};

pub const CHECKSUM: &str = "Server/x86_64/iso/Demo-Server-1.0-x86_64-CHECKSUM";
pub const SHIM: &str = "Server/x86_64/os/EFI/BOOT/BOOTX64.EFI";

/// Only the list of checksums names this.
pub const TORRENT: &str = "Server/x86_64/iso/Demo.torrent";

/// No guess can find this.
pub const NOTES: &str = "Server/aarch64/os/docs/release notes+.html";

impl Sandbox {
    pub fn in_pungis_shape() -> Self {
        let sandbox = Self::new().with_treeinfo("");
        sandbox.write("source/COMPOSE_ID", "Demo-1.0-20260101.0");
        sandbox.write("source/STATUS", "FINISHED\n");
        sandbox.write(source(".composeinfo"), "[product]\n");
        sandbox.write(source(SHIM), "shim");
        sandbox.write(source(NOTES), "<!DOCTYPE html><html>Notes</html>");
        sandbox.write(source(TORRENT), "torrent");
        sandbox.write(source(CHECKSUM), sandbox.checksum_lines(&[DVD, TORRENT]));
        sandbox
    }

    pub fn checksum_lines(&self, paths: &[&str]) -> String {
        let mut text = String::new();
        for path in paths {
            let name = path.rsplit('/').next().unwrap();
            text += &format!(
                "SHA256 ({name}) = {}\n",
                sha256(&self.bytes(source(path))).hex()
            );
        }
        text
    }

    /// Copies the folder `from` with all that is in it.
    pub fn copy_folder(&self, from: &str, to: &str) {
        for (path, bytes) in self.files(from) {
            self.write(format!("{to}/{path}"), bytes);
        }
    }

    /// Serves the working folder with listings, which hide dot files as those of nginx do.
    pub fn serve_with_listings(&self) -> Server {
        let root = self.path("");
        Server::start(move |request| match listing_of(&root.join(&request.path)) {
            Some(page) => Reply::new(200, page).header("content-type", "text/html"),
            None => Reply::from_folder(request, &root),
        })
    }

    /// Returns the paths in the copy, without the metadata.
    pub fn copied_paths(&self) -> Vec<String> {
        let paths = self.files("out/compose").into_keys();
        paths
            .filter(|path| !path.starts_with("metadata/"))
            .collect()
    }
}

fn listing_of(folder: &Path) -> Option<String> {
    let mut page = "<h1>Index of</h1><a href=\"../\">../</a>\n".to_owned();
    for entry in fs::read_dir(folder).ok()?.flatten() {
        let name: RelativePath = entry.file_name().to_str()?.parse().ok()?;
        let slash = if entry.path().is_dir() { "/" } else { "" };
        if !name.as_str().starts_with('.') {
            page += &format!("<a href=\"{}{slash}\">…</a>\n", name.to_url_path());
        }
    }
    Some(page)
}
