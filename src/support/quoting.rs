//! Shows users' text in messages, with nothing in it that a terminal would obey or hide.

/// Escapes `text` for an error message, so that it has no character that a terminal would obey or hide.
pub(crate) fn visible(text: &str) -> String {
    let shown =
        |c: char| if c.is_ascii_graphic() { c.to_string() } else { c.escape_debug().to_string() };
    text.chars().map(shown).collect()
}

/// The name of a part as a message shows it. Control characters and invalid UTF-8 are escaped, in a form by
/// which the part can be found again.
pub(crate) fn printed(name: &[u8]) -> String {
    let chunks = name.utf8_chunks();
    chunks
        .map(|chunk| format!("{}{}", visible(chunk.valid()), chunk.invalid().escape_ascii()))
        .collect()
}

/// The [`printed`] name between backticks.
pub(crate) fn quoted(name: &[u8]) -> String {
    format!("`{}`", printed(name))
}
