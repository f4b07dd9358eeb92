//! The name that a misspelt one was meant to be.

/// The candidate nearest to `word`, if any is near enough to be a slip.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |text: &str| -> Vec<char> { text.to_lowercase().chars().take(64).collect() };
    let written = letters(word);
    let scored = candidates.into_iter().map(|candidate| (distance(&written, &letters(candidate)), candidate));
    scored.min().filter(|best| best.0 <= (written.len() + 1) / 3 && !word.is_empty()).map(|best| best.1)
}

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
fn distance(a: &[char], b: &[char]) -> usize {
    crate::budget::spend(a.len() * b.len() / 8);
    let mut table = vec![(0..=b.len()).collect::<Vec<_>>()];
    for i in 0..a.len() {
        let mut row = vec![i + 1];
        for j in 0..b.len() {
            let mut best = (table[i][j] + usize::from(a[i] != b[j])).min(table[i][j + 1] + 1).min(row[j] + 1);
            if i > 0 && j > 0 && a[i] == b[j - 1] && a[i - 1] == b[j] {
                best = best.min(table[i - 1][j - 1] + 1);
            }
            row.push(best);
        }
        table.push(row);
    }
    table[a.len()][b.len()]
}
