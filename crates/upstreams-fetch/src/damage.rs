//! Makes damaged input for the property tests of the parsers.

const COPIES: usize = 3000;
/// Characters that mean something in one of the formats, and a few that do not.
const INSERTED: &str = "\"'()[]<>=;:,#\\/@*~!-_. \n\té0a";

/// Copies of `text` with a few characters dropped, doubled or put in. They are the same in every
/// run.
pub(crate) fn copies(text: &str) -> impl Iterator<Item = String> {
    let mut random = fastrand::Rng::with_seed(7);
    (0..COPIES).map(move |_| damaged(text, &mut random))
}

fn damaged(text: &str, random: &mut fastrand::Rng) -> String {
    let inserted: Vec<char> = INSERTED.chars().collect();
    let mut characters: Vec<char> = text.chars().collect();

    for _ in 0..random.usize(1..4) {
        let position = random.usize(..characters.len());
        match random.u8(..3) {
            0 => {
                characters.remove(position);
            }
            1 => characters.insert(position, characters[position]),
            _ => characters.insert(position, inserted[random.usize(..inserted.len())]),
        }
    }
    characters.into_iter().collect()
}
