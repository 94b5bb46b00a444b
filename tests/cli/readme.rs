//! The manual's examples, run as they are printed.

use crate::sandbox::Sandbox;

/// Runs each `$` line of the `console` blocks, in one folder that holds the licence, and compares
/// what follows it. A terminal's default format is asked for by name, as the output here is a pipe.
fn check_examples(page: &str) {
    let folder = Sandbox::new();
    folder.write("LICENSE", include_str!("../../LICENSE"));
    let blocks = page.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let examples: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(!examples.is_empty());
    for example in examples {
        let (command, shown) = example.split_once('\n').unwrap_or((example, ""));
        let shows_table = command.contains("slpz stats") && shown.contains(" counts of ");
        let printed =
            folder.ok(&format!("{command}{}", if shows_table { " --format table" } else { "" }));
        assert_eq!(printed.trim_end(), shown.trim_end(), "{command}");
    }
}

#[test]
fn the_readme() {
    let readme = include_str!("../../README.md");
    check_examples(readme);
    let first_command = readme
        .lines()
        .find_map(|line| line.strip_prefix("cargo install --locked --path . && "))
        .unwrap();
    let folder = Sandbox::new();
    folder.write("LICENSE", include_str!("../../LICENSE"));
    assert!(folder.ok(first_command).contains('\t'));
}

#[test]
fn the_page_of_commands() {
    check_examples(include_str!("../../docs/commands.md"));
}

#[test]
fn the_page_of_collections() {
    check_examples(include_str!("../../docs/collections.md"));
}

#[test]
fn the_page_of_searching() {
    check_examples(include_str!("../../docs/searching.md"));
}

#[test]
fn the_page_of_comparing() {
    check_examples(include_str!("../../docs/comparing.md"));
}

#[test]
fn the_page_of_grammar_formats() {
    check_examples(include_str!("../../formats/grammars.md"));
}
