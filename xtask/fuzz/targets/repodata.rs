//! RPM repository metadata and rich dependencies. No input may cause a panic.

#![no_main]

use rpm_md::{Repomd, RichDependency, package_elements, package_files};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = Repomd::read(bytes);
    let _ = package_files(bytes).map(Iterator::count);

    for line in String::from_utf8_lossy(bytes).lines() {
        if let Some(dependency) = RichDependency::parse(line) {
            let _ = dependency.leaves();
        }
    }

    let Ok(elements) = package_elements(bytes) else {
        return;
    };
    for mut element in elements.flatten() {
        let _ = element.parse();
        // The new location needs escaping, and the element must survive it.
        element.relocate("a&b.rpm");
        let _ = element.parse();
    }
});
