//! Prints the images of one arch in a compose on disk, each as one line of JSON.
//!
//! ```sh
//! cargo run --example images_as_json -- Fedora-41-20260204.0 x86_64
//! ```

use std::{env, error::Error};

use productmd_model::Compose;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [folder, wanted_arch] = &arguments[..] else {
        return Err("usage: images_as_json FOLDER ARCH".into());
    };

    let compose = Compose::open(folder)?;
    for finding in compose.validate() {
        eprintln!("warning: {finding}");
    }

    let images = compose.images.ok_or("the compose has no images.json")?;
    for (_variant, arch, image) in images.iter() {
        if arch == wanted_arch {
            println!("{}", serde_json::to_string(image)?);
        }
    }
    Ok(())
}
