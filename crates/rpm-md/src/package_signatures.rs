//! Finds the OpenPGP signatures in an RPM file, and the bytes that each of them is for.
//!
//! Old packages have a signature of the main header and the payload together. Newer ones sign only
//! the main header, which has a checksum of the payload.

use std::{fs::File, io, os::unix::fs::FileExt, path::Path};

use artifact_types::{Algorithm, Checksum};

use crate::{Error, check_header_sizes};

const LEAD_SIZE: u64 = 96;
const PREAMBLE_SIZE: usize = 16;
const ENTRY_SIZE: usize = 16;

/// In the signature header: `DSAHEADER` and `RSAHEADER`.
const HEADER_SIGNATURE_TAGS: [u32; 2] = [267, 268];
/// In the signature header: `OPENPGP`, a list of signatures in base64, since rpm 6.
const SIGNATURE_LIST_TAG: u32 = 278;
/// In the signature header: `PGP` and `GPG`.
const WHOLE_SIGNATURE_TAGS: [u32; 2] = [1002, 1005];
/// In the main header: the checksum of the payload as it is stored.
const PAYLOAD_DIGEST_TAG: u32 = 5092;

/// What an RPM file has to show who made it. Nothing here is verified.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PackageSignatures {
    /// The main header, as it is stored.
    pub header: Vec<u8>,
    /// Where the main header starts in the file. The payload follows it, up to the end of the file.
    pub header_offset: u64,
    /// The signatures of the main header, each binary or armored.
    pub of_header: Vec<Vec<u8>>,
    /// The signatures of the main header and the payload together.
    pub of_header_and_payload: Vec<Vec<u8>>,
    /// What the main header states for the payload. Packages from before rpm 4.14 have none.
    pub payload_checksum: Option<Checksum>,
}

impl PackageSignatures {
    /// Reads the two headers of the RPM file at `path`.
    ///
    /// # Errors
    ///
    /// Returns [`Error::Package`] if the file cannot be read or is no RPM.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        check_header_sizes(path)?;

        Self::read_checked(path).map_err(|cause| Error::Package {
            path: path.to_owned(),
            cause,
        })
    }

    fn read_checked(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let signatures = Header::read(&file, LEAD_SIZE)?;
        // The signature header is padded to a multiple of 8 bytes.
        let header_offset = (LEAD_SIZE + signatures.bytes.len() as u64).next_multiple_of(8);
        let main = Header::read(&file, header_offset)?;

        let mut of_header = signatures.binaries(&HEADER_SIGNATURE_TAGS);
        for base64 in signatures.strings(SIGNATURE_LIST_TAG) {
            let armored =
                format!("-----BEGIN PGP SIGNATURE-----\n\n{base64}\n-----END PGP SIGNATURE-----\n");
            of_header.push(armored.into_bytes());
        }

        // The header also has a tag for the algorithm, and rpm has only ever written SHA-256.
        let payload_checksum = match main.strings(PAYLOAD_DIGEST_TAG).first() {
            Some(digits) => Checksum::from_hex(Algorithm::Sha256, digits).ok(),
            None => None,
        };

        Ok(Self {
            of_header,
            of_header_and_payload: signatures.binaries(&WHOLE_SIGNATURE_TAGS),
            payload_checksum,
            header: main.bytes,
            header_offset,
        })
    }
}

/// One header as it is stored: a preamble, an entry for each tag, and the data of all tags.
///
/// The preamble has the number of entries at byte 8 and the size of the data at byte 12. An entry has
/// four numbers: the tag, the type, the offset in the data, and the count.
struct Header {
    bytes: Vec<u8>,
    data_start: usize,
}

/// The data of a header from where the value of one tag starts.
struct Value<'a> {
    data: &'a [u8],
    count: usize,
}

impl Header {
    fn read(file: &File, offset: u64) -> io::Result<Self> {
        let mut preamble = [0; PREAMBLE_SIZE];
        file.read_exact_at(&mut preamble, offset)?;
        let data_start = PREAMBLE_SIZE + number_at(&preamble, 8) as usize * ENTRY_SIZE;

        let mut bytes = vec![0; data_start + number_at(&preamble, 12) as usize];
        file.read_exact_at(&mut bytes, offset)?;
        Ok(Self { bytes, data_start })
    }

    fn find(&self, tag: u32) -> Option<Value<'_>> {
        let mut entries = self.bytes[PREAMBLE_SIZE..self.data_start].chunks(ENTRY_SIZE);
        let entry = entries.find(|entry| number_at(entry, 0) == tag)?;

        let start = self.data_start + number_at(entry, 8) as usize;
        Some(Value {
            data: self.bytes.get(start..)?,
            count: number_at(entry, 12) as usize,
        })
    }

    fn binaries(&self, tags: &[u32]) -> Vec<Vec<u8>> {
        let mut binaries = Vec::new();
        for &tag in tags {
            if let Some(value) = self.find(tag)
                && let Some(bytes) = value.data.get(..value.count)
            {
                binaries.push(bytes.to_vec());
            }
        }
        binaries
    }

    fn strings(&self, tag: u32) -> Vec<&str> {
        /// Each signature costs whoever checks it a pass over the header.
        const MAX_STRINGS: usize = 64;

        let Some(value) = self.find(tag) else {
            return Vec::new();
        };
        let strings = value.data.split(|byte| *byte == 0);
        strings
            .take(value.count.min(MAX_STRINGS))
            .filter_map(|bytes| str::from_utf8(bytes).ok())
            .collect()
    }
}

fn number_at(bytes: &[u8], offset: usize) -> u32 {
    let mut number = [0; 4];
    number.copy_from_slice(&bytes[offset..offset + 4]);
    u32::from_be_bytes(number)
}
