//! Splits one line of a grammar that is written as text, such as `X3 = X1 "ab" X2`, into the rule's name and
//! the names and strings of its body. The parser builds the grammar from these.

use crate::support::quoting::visible;

pub(super) enum Item<'a> {
    Name(&'a str),
    Bytes(Vec<u8>),
}

const ARROWS: [&str; 4] = ["=", "->", "→", "::="];

/// The name of the rule on `line` and the items of its body (names of rules, and strings of bytes), or `None`
/// if the line holds only white space or a comment. An error is a message that says what is wrong, without
/// the line's number.
pub(super) fn read_rule(line: &[u8]) -> Result<Option<(&str, Vec<Item<'_>>)>, String> {
    let not_utf8 = |_| "this is not UTF-8; write other bytes as \\xNN";
    let mut rest = str::from_utf8(line).map_err(not_utf8)?;
    if at_end(&mut rest) {
        return Ok(None);
    }
    let name = take_name(&mut rest).ok_or_else(|| unexpected(rest, "the name of a rule"))?;
    rest = rest.trim_start();
    let after_arrow = ARROWS.iter().find_map(|arrow| rest.strip_prefix(arrow));
    rest = after_arrow.ok_or_else(|| unexpected(rest, &format!("`=` after {name}")))?;
    let mut items = Vec::new();
    while !at_end(&mut rest) {
        items.push(match take_name(&mut rest) {
            Some(name) => Item::Name(name),
            None => Item::Bytes(take_string(&mut rest)?),
        });
    }
    if items.is_empty() {
        return Err(format!("rule {name} has nothing after its `=`"));
    }
    Ok(Some((name, items)))
}

fn at_end(rest: &mut &str) -> bool {
    *rest = rest.trim_start();
    rest.is_empty() || rest.starts_with('#')
}

fn unexpected(rest: &str, wanted: &str) -> String {
    match rest.chars().next() {
        None => format!("expected {wanted}, but the line ends"),
        Some(curly @ ('“' | '”' | '‘' | '’' | '„')) => {
            format!(
                "expected {wanted}, but found the curly quote {curly}; type a straight one (\")"
            )
        }
        Some(found) => format!("expected {wanted}, but found `{}`", visible(&found.to_string())),
    }
}

fn take_name<'a>(rest: &mut &'a str) -> Option<&'a str> {
    let end = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
    let name;
    (name, *rest) = rest.split_at(end);
    (end > 0).then_some(name)
}

fn take_string(rest: &mut &str) -> Result<Vec<u8>, String> {
    let mut chars = rest.chars();
    let Some(quote @ ('"' | '\'')) = chars.next() else {
        return Err(unexpected(rest, "a name or text in quotes"));
    };
    let unclosed = || format!("the closing {quote} is missing");
    let mut bytes = Vec::new();
    loop {
        match chars.next().ok_or_else(unclosed)? {
            closing if closing == quote => break,
            '\\' => bytes.push(match chars.next().ok_or_else(unclosed)? {
                'n' => b'\n',
                'r' => b'\r',
                't' => b'\t',
                itself @ ('\\' | '"' | '\'') => itself as u8,
                'x' => {
                    let mut digit = || chars.next().and_then(|digit| digit.to_digit(16));
                    let (high, low) =
                        digit().zip(digit()).ok_or("\\x needs two hexadecimal digits")?;
                    (high << 4 | low) as u8
                }
                other => {
                    let other = visible(&other.to_string());
                    return Err(format!("\\{other} is no escape; write a backslash as \\\\"));
                }
            }),
            other => bytes.extend(other.encode_utf8(&mut [0; 4]).as_bytes()),
        }
    }
    *rest = chars.as_str();
    Ok(bytes)
}
