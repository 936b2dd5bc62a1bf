//! Lists of checksums, and indexes of delta RPMs. A list that is written again must read the same.

#![no_main]

use productmd_model::ChecksumList;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = rpm_md::delta_files(bytes);

    let list = ChecksumList::parse(&String::from_utf8_lossy(bytes));
    assert_eq!(ChecksumList::parse(&list.to_string()), list);
});
