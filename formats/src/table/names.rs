//! Names of columns, compared as people mean them.

/// The words of a name in lower case, split at punctuation and where a capital follows two small letters.
pub(crate) fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut small_letters) = (String::new(), 0);
    for c in name.chars() {
        if c.is_uppercase() && small_letters >= 2 {
            spaced.push(' ');
        }
        small_letters = if c.is_lowercase() { small_letters + 1 } else { 0 };
        // Meters tell import from export as `A+` and `A-`.
        if c.is_alphanumeric() || c == '+' { spaced.extend(c.to_lowercase()) } else { spaced.push(' ') }
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// A name without letter case, spaces and punctuation.
pub(crate) fn key(name: &str) -> String {
    words(name).concat()
}

/// Whether `word` is in a list that spaces separate.
pub(crate) fn among(word: &str, list: &str) -> bool {
    list.split(' ').any(|entry| entry == word)
}
