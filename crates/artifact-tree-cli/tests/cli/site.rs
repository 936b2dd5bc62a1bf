//! A working folder with an upstream in `up/` and its mirror in `mirror/`.

use std::{fs, ops::Deref, time::Duration};

use repo_mirror::{
    Client, ClientOptions, CloneOptions, CloneReport, Kind, Mirror, Repositories, Repository, Stamp,
};
use test_server::Scene;

pub struct Site(Scene);

impl Deref for Site {
    type Target = Scene;

    fn deref(&self) -> &Scene {
        &self.0
    }
}

impl Site {
    pub fn new() -> Self {
        Self(Scene::of(env!("CARGO_BIN_EXE_artifact-tree")))
    }

    pub fn with_mirror(packages: &[&str]) -> Self {
        let site = Self::new();
        site.night(packages);
        site
    }

    /// Gives upstream these debs, and mirrors it.
    pub fn night(&self, packages: &[&str]) {
        let _ = fs::remove_dir_all(self.path("up/debs/pool"));
        for name in packages {
            self.write_deb("up/debs/pool", &format!("{name} 1 all"), "");
        }
        self.index("debs", Kind::Deb);
        let _ = self.mirror("debs", Kind::Deb);
    }

    pub fn index(&self, name: &str, kind: Kind) {
        let folder = self.path("up").join(name);
        let _ = repo_mirror::create(&folder, Some(kind), Stamp::default(), &client()).unwrap();
    }

    pub fn mirror(&self, name: &str, kind: Kind) -> CloneReport {
        let source = self.path("up").join(name);
        let repository = Repository::new(name, kind, source.to_str().unwrap()).unwrap();
        let mirror = Mirror::new(Repositories::new([repository]).unwrap(), &client())
            .with_destination(self.path("mirror"));

        let options = CloneOptions::default()
            .with_prune(true)
            .with_grace(Duration::from_secs(3600));
        mirror.clone_repositories(&options).unwrap().remove(0)
    }

    /// Changes a byte of a file, and leaves its size and time as they are.
    pub fn rot(&self, path: &str, offset: usize) {
        let full_path = self.path(path);
        let modified = full_path.metadata().unwrap().modified().unwrap();

        let mut bytes = fs::read(&full_path).unwrap();
        bytes[offset] ^= 1;
        fs::write(&full_path, bytes).unwrap();
        fs::File::open(full_path)
            .unwrap()
            .set_modified(modified)
            .unwrap();
    }
}

fn client() -> Client {
    Client::new(ClientOptions::default()).unwrap()
}
