#![no_main]

use rpm_md::{Repomd, RichDependency, package_elements, package_files};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = (
        Repomd::read(bytes),
        package_files(bytes).map(Iterator::count),
    );
    String::from_utf8_lossy(bytes)
        .lines()
        .filter_map(RichDependency::parse)
        .for_each(|rich| drop(rich.leaves()));
    for mut element in package_elements(bytes).into_iter().flatten().flatten() {
        let _ = element.parse();
        element.relocate("a&b.rpm");
        let _ = element.parse();
    }
});
