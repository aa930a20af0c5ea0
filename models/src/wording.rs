//! Users' names and text in messages.

use std::fmt::Write;

/// The end of a message about an unknown name: the one that was probably meant, or else a choice.
pub fn hint<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<S> = known.into_iter().collect();
    let distance =
        |other: &S| strsim::osa_distance(&name.to_lowercase(), &other.as_ref().to_lowercase());
    let nearest = known.iter().min_by_key(|other| distance(other));
    match nearest.filter(|other| distance(other) <= name.len().div_ceil(3).min(3)) {
        Some(meant) => format!("; did you mean `{}`?", meant.as_ref()),
        None if (1..=24).contains(&known.len()) => {
            let names: Vec<&str> = known.iter().map(S::as_ref).collect();
            format!("; use one of `{}`", names.join("`, `"))
        }
        None => String::new(),
    }
}

/// Text without the characters that could drive a terminal or reorder its line.
///
/// They are escaped as JSON does it, so a line of JSON keeps its meaning.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '\n' | '\r' | '\t' => shown.extend(letter.escape_default()),
            '\0'..='\x1f'
            | '\x7f'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => {
                let _ = write!(shown, "\\u{:04x}", u32::from(letter));
            }
            _ => shown.push(letter),
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hint_ignores_letter_case() {
        assert_eq!(hint("CPU1", ["disk", "CPU"]), "; did you mean `CPU`?");
    }

    #[test]
    fn escaped_text_is_the_same_string_in_json() {
        let text = "a\n\x1b[2J\u{202e}é";
        assert_eq!(printable(text), r"a\n\u001b[2J\u202eé");
        assert_eq!(
            serde_json::from_str::<String>(&format!("\"{}\"", printable(text))).unwrap(),
            text
        );
    }
}
