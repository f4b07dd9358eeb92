//! The name that a misspelt one was meant to be.

/// The candidate nearest to `word`, if any is near enough to be a slip.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |text: &str| -> String { text.to_lowercase().chars().take(64).collect() };
    let written = letters(word);
    let scored =
        candidates.into_iter().map(|candidate| (strsim::osa_distance(&written, &letters(candidate)), candidate));
    scored.min().filter(|best| best.0 <= (written.chars().count() + 1) / 3 && !word.is_empty()).map(|best| best.1)
}
