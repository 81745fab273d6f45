//! Users' names and texts in messages, and the nearest name to a misspelt one.

const MOST_NAMES_LISTED: usize = 16;
const MOST_CHARS_QUOTED: usize = 60;

/// The start of a user's text: short enough for a message, and harmless to a terminal.
pub fn excerpt(text: &str) -> String {
    let mut chars = text.chars();
    let line = chars.clone().take_while(|c| !matches!(c, '\n' | '\r')).take(MOST_CHARS_QUOTED);
    let start: String = line.map(|c| if c.is_control() { ' ' } else { c }).collect();
    if chars.nth(start.chars().count()).is_some() { start + "..." } else { start }
}

/// The known name that `name` most likely stands for: one a few mistakes away, or else one with another ending, such
/// as a unit. The first wins a tie.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = excerpt(name).to_lowercase();
    let length = name.chars().count();
    let most_mistakes = (length / 3).max(1).min(length.saturating_sub(1));
    let rank = |candidate: &str| {
        let candidate = excerpt(candidate).to_lowercase();
        let mistakes = strsim::osa_distance(&name, &candidate);
        let shares_start = candidate.starts_with(&name) || name.starts_with(&candidate);
        (mistakes <= most_mistakes || (shares_start && length.min(candidate.len()) >= 3)).then_some(mistakes)
    };
    let ranked = known.into_iter().filter_map(|candidate| Some((rank(candidate)?, candidate)));
    ranked.min_by_key(|(mistakes, _)| *mistakes).map(|(_, candidate)| candidate)
}

/// The remedy that offers the [`nearest`] name, if there is one.
pub fn did_you_mean<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(name, known).map(|meant| format!("did you mean `{meant}`?"))
}

/// Whether `name` fits a pattern in which `*` stands for any text, in any letter case.
pub fn fits(pattern: &str, name: &str) -> bool {
    let (pattern, name) = (pattern.trim().to_lowercase(), name.to_lowercase());
    let mut pieces = pattern.split('*');
    let (Some(first), Some(last)) = (pieces.next(), pieces.next_back()) else { return pattern == name };
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle.and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1))).is_some()
}

/// `one of` these names, of which only the first few are spelt out.
pub fn choices(names: &[&str]) -> String {
    let listed: Vec<String> = names.iter().take(MOST_NAMES_LISTED).map(|name| format!("`{name}`")).collect();
    match names.len() {
        1 => listed.concat(),
        0..=MOST_NAMES_LISTED => format!("one of {}", listed.join(", ")),
        count => format!("one of {} and {} more", listed.join(", "), count - MOST_NAMES_LISTED),
    }
}

#[cfg(test)]
mod tests {
    use super::fits;

    #[test]
    fn only_a_star_stands_for_more_text() {
        let fitting = |pattern| ["Home1", "home10", "my home1"].map(|name| fits(pattern, name));
        assert_eq!(fitting("home1"), [true, false, false]);
        assert_eq!(fitting("home1*"), [true, true, false]);
        assert_eq!(fitting("*me1"), [true, false, true]);
    }
}
