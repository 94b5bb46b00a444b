//! How the names of parts are joined, compared, and parsed from what the user types.

/// The full name `outer/inner` of a part that lies in another, or just `inner` if `outer` is empty.
pub(crate) fn joined_name(outer: &[u8], inner: &[u8]) -> Vec<u8> {
    match outer {
        [] => inner.to_vec(),
        _ => [outer, inner.strip_prefix(b"./").unwrap_or(inner)].join(&b'/'),
    }
}

/// The folders and the last name in a `path`. As in a file system, `a//b` and `./a/./b` are `a/b`.
pub(crate) fn components(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/').filter(|component| !matches!(component, [] | [b'.']))
}

/// `path` without any `/` and `./` at its start.
pub(super) fn without_dots(mut path: &[u8]) -> &[u8] {
    while let [b'.', b'/', rest @ ..] | [b'/', rest @ ..] = path {
        path = rest;
    }
    if path == b"." { &[] } else { path }
}

/// The rest of `path` after the leading `name` of a part. The result is empty if `path` names that part
/// itself, and `None` if `path` does not start with the components of `name`.
pub(super) fn path_inside<'a>(name: &[u8], path: &'a [u8]) -> Option<&'a [u8]> {
    if name == path {
        return Some(&[]);
    }
    components(name).next()?;
    components(name).try_fold(without_dots(path), |rest, component| {
        let rest = rest.strip_prefix(component)?;
        rest.first().is_none_or(|&next| next == b'/').then(|| without_dots(rest))
    })
}

/// Splits a `path` of the form `@NUMBER` or `@NUMBER/REST` into the number and the rest. `None` for any other
/// path.
pub(super) fn split_number(path: &[u8]) -> Option<(usize, &[u8])> {
    let (first, rest) = path.split_at(memchr::memchr(b'/', path).unwrap_or(path.len()));
    Some((str::from_utf8(first.strip_prefix(b"@")?).ok()?.parse().ok()?, without_dots(rest)))
}

/// The bytes of a name that was printed with `\\`, `\t`, `\n`, `\r`, `\xNN` and `\u{…}` as escapes.
/// Any other backslash stands for itself.
pub(super) fn unescaped(mut printed: &[u8]) -> Vec<u8> {
    let hex = |digits: &[u8]| u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok();
    let escape_at_start = |text: &[u8]| {
        Some(match text.strip_prefix(b"\\")? {
            [b'x', high, low, ..] => (vec![hex(&[*high, *low])? as u8], 4),
            [b'u', b'{', rest @ ..] => {
                let digits = &rest[..rest.iter().take(7).position(|&byte| byte == b'}')?];
                (char::from_u32(hex(digits)?)?.to_string().into_bytes(), digits.len() + 4)
            }
            [letter, ..] => (vec![b"\\\t\n\r\0"[memchr::memchr(*letter, b"\\tnr0")?]], 2),
            [] => return None,
        })
    };
    let mut name = Vec::new();
    while let Some(&byte) = printed.first() {
        let (bytes, len) = escape_at_start(printed).unwrap_or((vec![byte], 1));
        name.extend(bytes);
        printed = &printed[len..];
    }
    name
}
