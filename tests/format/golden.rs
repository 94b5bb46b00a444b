//! Archives that every release must read. Whether today's encoder would write the same bytes does
//! not matter, and is not tested.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::{env, fs};

use slpz::Query;

use crate::common::{naive, open, rows};
use crate::decoder;
use crate::fresh_collections::{actual_files, specified_files};
use crate::recipes::{self, Recipe};
use crate::seeking::maps_used;

pub fn folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("formats/golden")
}

/// Each recipe with its file. Tests share it so that none reads a file while it is being written.
static GOLDEN: LazyLock<Vec<(Recipe, Vec<u8>)>> = LazyLock::new(|| {
    let with_its_file = |recipe: Recipe| {
        let path = folder().join(format!("{}.slpz", recipe.name));
        if env::var_os("SLPZ_WRITE_GOLDEN").is_some_and(|value| value == "1") && !path.exists() {
            fs::write(&path, (recipe.write)(&recipe.text)).unwrap();
        }
        let archive = fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        (recipe, archive)
    };
    recipes::all().into_iter().map(with_its_file).collect()
});

pub fn archive(name: &str) -> &'static [u8] {
    &GOLDEN.iter().find(|(recipe, _)| recipe.name == name).unwrap().1
}

#[test]
fn every_file_has_a_recipe_and_a_row_in_the_readme() {
    let names =
        BTreeSet::from_iter(GOLDEN.iter().map(|(recipe, _)| format!("{}.slpz", recipe.name)));
    let files = fs::read_dir(folder())
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap())
        .filter(|name| name != "README.md" && !name.starts_with('.'));
    assert_eq!(BTreeSet::from_iter(files), names);

    let readme = fs::read_to_string(folder().join("README.md")).unwrap();
    for name in names {
        assert!(readme.contains(&format!("| `{name}` |")), "{name}");
    }
}

#[test]
fn both_decoders_give_the_text() {
    for (Recipe { name, text, .. }, archive) in GOLDEN.iter() {
        assert!(decoder::decode(archive).expect(name).text() == *text, "{name}");
        assert!(slpz::decompress(archive).expect(name) == *text, "{name}");
    }
}

/// `verify` works each opening out afresh, so this also pins the numbers of the types of file.
#[test]
fn the_library_verifies_each() {
    for (Recipe { name, text, .. }, archive) in GOLDEN.iter() {
        let verified = slpz::Reader::new(&archive[..]).expect(name).verify();
        assert_eq!(verified.expect(name), text.len() as u64, "{name}");
        open(archive).verify_parity().expect(name);
    }
}

#[test]
fn seeking_finds_the_same_frames() {
    for (_, archive) in GOLDEN.iter() {
        maps_used(archive);
    }
}

#[test]
fn both_decoders_give_the_same_files() {
    for (Recipe { name, .. }, archive) in GOLDEN.iter() {
        let specified = specified_files(&decoder::decode(archive).expect(name));
        assert_eq!(actual_files(&open(archive).parts().expect(name)), specified, "{name}");
    }
}

#[test]
fn each_has_the_feature_it_is_named_for() {
    for (Recipe { name, has_its_feature, .. }, archive) in GOLDEN.iter() {
        assert!(has_its_feature(&decoder::decode(archive).expect(name)), "{name}");
    }
}

#[test]
fn frequencies_equal_the_naive_ones() {
    for (Recipe { name, text, .. }, archive) in GOLDEN.iter() {
        for q in [1, 2, 5, 12] {
            for overlapping in [false, true] {
                let counted = rows(open(archive).stats(&Query::new(q).overlapping(overlapping)));
                let expected = naive::grams(text, q, overlapping);
                assert!(counted == expected, "{name}, q = {q}, overlapping: {overlapping}");
            }
        }
    }
}

#[test]
fn the_recipes_still_make_archives_of_their_texts() {
    for (Recipe { name, text, write, .. }, _) in GOLDEN.iter() {
        assert!(decoder::decode(&write(text)).expect(name).text() == *text, "{name}");
    }
}
