//! Finds the name that someone meant to type.

/// Returns the candidate that `typed` is most likely a misspelling of, ignoring case.
pub fn closest_match<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    // With more than a third of its letters changed, a word is another word.
    let max_distance = (typed.len() / 3).max(1);

    let with_distance = |candidate: &'a str| {
        let distance = strsim::damerau_levenshtein(&typed, &candidate.to_lowercase());
        (distance, candidate)
    };
    let (distance, closest) = candidates.into_iter().map(with_distance).min()?;

    if distance > max_distance {
        return None;
    }
    Some(closest)
}
