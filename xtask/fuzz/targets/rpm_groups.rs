//! The indexes that group RPMs: comps, modules and errata. No input may cause a panic.

#![no_main]

use rpm_md::{Comps, Modules, cut_errata};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let _ = Modules::default().add(&text);

    let mut comps = Comps::default();
    if comps.add(&text).is_ok() {
        let _ = comps.members("server");
    }

    if let Ok(cut) = cut_errata(bytes, |package| package.name.len() % 2 == 0) {
        cut_errata(cut.as_bytes(), |_| true).expect("what is written can be read");
    }
});
