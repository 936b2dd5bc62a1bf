//! Copies the files that a remote `SHA256SUMS` lists, from its server and any mirrors of it.
//!
//! ```sh
//! cargo run --example mirror_sums -- images https://example.com/iso https://example.net/pub/iso
//! ```

use std::{error::Error, path::Path};

use artifact_transfer::{
    Algorithm, Checksum, Client, ClientOptions, Expected, FillOptions, Item, OutputTree, Plan,
    RelativePath, Source,
};

const LIST_NAME: &str = "SHA256SUMS";
const MAX_LIST_SIZE: u64 = 16 << 20;

fn plan_from(list: &str, folder: &Source) -> Result<Plan, Box<dyn Error>> {
    let mut plan = Plan::default();
    for line in list.lines() {
        let (digits, name) = line.split_once(' ').ok_or("expected a digest and a name")?;
        let path: RelativePath = name.trim_start_matches([' ', '*']).parse()?;

        let source = folder.join(&path)?;
        let checksum = Checksum::from_hex(Algorithm::Sha256, digits)?;
        plan.add(Item::new(path, source, Expected::new(None, Some(checksum))))?;
    }
    Ok(plan)
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [output, origin, mirrors @ ..] = &arguments[..] else {
        return Err("usage: mirror_sums OUTPUT URL [MIRROR...]".into());
    };
    let folder = Source::url(origin).with_mirrors(mirrors.iter().map(Source::url));
    let client = Client::new(ClientOptions::default())?;

    // The list has no checksum, so it comes from the origin alone.
    let expected = Expected::default().document(MAX_LIST_SIZE);
    let list = String::from_utf8(client.read(&folder.follow(LIST_NAME)?, &expected)?)?;
    let plan = plan_from(&list, &folder)?;

    let mut tree = OutputTree::open(Path::new(output), &RelativePath::root(), &client)?;
    let options = FillOptions::default()
        .with_skip_existing(true)
        .with_hold_replacements(true);
    tree.fill_all(&plan, &options)?;

    // The list appears last, so whoever finds it finds every file that it names.
    tree.stage::<Box<dyn Error>>(&LIST_NAME.parse()?, |writer| {
        Ok(writer.write_all(list.as_bytes())?)
    })?;
    tree.commit()?;

    println!("{output} has {} verified files", plan.items().len());
    Ok(())
}
