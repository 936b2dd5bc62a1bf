//! Input for the property tests of the parsers.

/// Copies of `text` with a few characters dropped, doubled or put in. They are the same in every run.
pub(crate) fn copies(text: &str) -> impl Iterator<Item = String> {
    let mut random = fastrand::Rng::with_seed(7);
    let strangers: Vec<char> = "\"'()[]<>=;:,#\\/@*~!-_. \n\té0a".chars().collect();
    (0..3000).map(move |_| {
        let mut characters: Vec<char> = text.chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..characters.len());
            match random.u8(..3) {
                0 => drop(characters.remove(at)),
                1 => characters.insert(at, characters[at]),
                _ => characters.insert(at, strangers[random.usize(..strangers.len())]),
            }
        }
        characters.into_iter().collect()
    })
}
