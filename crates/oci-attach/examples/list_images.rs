//! Waits for the pipelines of a compose in a registry, and then lists all its images.
//!
//! ```sh
//! cargo run --example list_images -- registry.example/os/compose:44
//! ```

use std::{env, error::Error, time::Duration};

use oci_attach::{
    Client, ClientOptions, Outcome, PublishedCompose, Reference, Registries, RegistryOptions,
    Timestamp, ViewOptions, WaitOptions,
};

fn main() -> Result<(), Box<dyn Error>> {
    let Some(reference) = env::args().nth(1) else {
        return Err("usage: list_images REFERENCE".into());
    };
    let reference: Reference = reference.parse()?;

    // A registry on this machine seldom has a certificate.
    let is_local = reference.registry().starts_with("127.0.0.1:");
    let client = Client::new(ClientOptions::default())?;
    let options = RegistryOptions::default().with_plain_http(is_local);
    let published = PublishedCompose::open(&Registries::new(&client, options), &reference)?;

    let patience = WaitOptions::default().with_timeout(Duration::from_secs(3600));
    let overview = published.wait(&patience, Timestamp::now(), |overview| {
        eprintln!("pipelines: {:?}", overview.outcome);
    })?;
    if overview.outcome != Outcome::Complete {
        return Err("not all pipelines have completed".into());
    }

    let view = published.view(&ViewOptions::default())?;
    let Some(images) = view.compose.images else {
        return Err("the compose has no images".into());
    };
    for (variant, arch, image) in images.iter() {
        println!("{variant} {arch} {} {}", image.subvariant, image.format);
    }
    Ok(())
}
