//! The manual's examples, run as they are printed.

use std::fs;
use std::path::{Path, PathBuf};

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
fn the_readmes_first_command() {
    let readme = include_str!("../../README.md");
    let first_command = readme
        .lines()
        .find_map(|line| line.strip_prefix("cargo install --locked --path . && "))
        .unwrap();
    let folder = Sandbox::new();
    folder.write("LICENSE", include_str!("../../LICENSE"));
    assert!(folder.ok(first_command).contains('\t'));
}

/// Every page under `docs/` and `formats/`, and the README.
fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files =
        ["docs", "docs/guides", "formats"].map(|folder| fs::read_dir(root.join(folder)).unwrap());
    let paths = files
        .into_iter()
        .flatten()
        .map(|file| file.unwrap().path())
        .chain([root.join("README.md")]);
    let is_page = |path: &PathBuf| path.extension().is_some_and(|extension| extension == "md");
    paths.filter(is_page).map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

#[test]
fn every_page_and_guide() {
    let with_examples =
        Vec::from_iter(pages().into_iter().filter(|page| page.1.contains("```console")));
    assert!(with_examples.len() > 8);
    with_examples.iter().for_each(|page| check_examples(&page.1));
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let anchor_of = |heading: &str| {
        let kept = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
        String::from_iter(heading.chars().filter(kept)).trim().to_lowercase().replace(' ', "-")
    };
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let target = fs::read_to_string(target).unwrap_or_else(|_| panic!("{path:?}: {link}"));
            let mut headings = target.lines().filter(|line| line.starts_with('#'));
            assert!(
                anchor.is_empty() || headings.any(|line| anchor_of(line) == anchor),
                "{path:?}: {link}"
            );
        }
    }
}
