//! apt's and dnf's own files, locks, modules, comps, errata and metalinks. No input may cause a
//! panic.

#![no_main]

use std::{env, fs, process};

use repo_spec::{Input, Lock, LockDiff, Repositories, Sbom, Variables};
use rpm_md::{Comps, Metalink, Modules, cut_errata};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let _ = Comps::default().add(&text);
    let _ = Modules::default().add(&text);
    let _ = Metalink::parse(&text);
    let _ = cut_errata(bytes, |package| package.name.len() % 2 == 0);

    if let Ok(lock) = Lock::read(&Input::from_bytes("lock", bytes)) {
        assert!(LockDiff::between(&lock, &lock).is_empty());
        let _ = Sbom::of(&lock);
    }

    // The name of a file decides its format, unless its text does.
    for extension in ["list", "sources", "repo"] {
        let name = format!("mirror-inputs-{}.{extension}", process::id());
        let paths = [env::temp_dir().join(name)];
        fs::write(&paths[0], bytes).expect("the temporary folder can be written");
        let _ = Repositories::open(&paths, &Variables::new(), &["x86_64".to_owned()]);
        let _ = fs::remove_file(&paths[0]);
    }
});
