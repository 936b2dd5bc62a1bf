//! Checks a file against its detached signature, and prints who signed it.
//!
//! Usage: `verify_tarball KEYRING FILE SIGNATURE`

use std::{
    env,
    error::Error,
    fs::{self, File},
    path::PathBuf,
    time::UNIX_EPOCH,
};

use openpgp_signing::Keyring;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [keyring, file, signature] = &arguments[..] else {
        return Err("usage: verify_tarball KEYRING FILE SIGNATURE".into());
    };

    let keyring = Keyring::open(keyring)?;
    let now = UNIX_EPOCH.elapsed()?.as_secs().try_into()?;
    let signer = keyring.verify_artifact(File::open(file)?, &fs::read(signature)?, now)?;

    println!("signed by {}", signer.fingerprint);
    if signer.expired_at.is_some() {
        println!("the key has expired since");
    }
    Ok(())
}
