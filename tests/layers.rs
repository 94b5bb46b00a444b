//! Imports point one way: between the folders of the library and of the program, and between their files.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

/// Each folder of `src/` and the others that it may import, besides those in [`BELOW_ALL`].
/// `docs/architecture.md` says what each is for.
const LAYERS: [(&str, &str); 21] = [
    ("error", ""),
    ("support", ""),
    ("runtime", ""),
    ("warning", ""),
    ("filetypes", ""),
    ("grammar", "filetypes"),
    ("text", "filetypes grammar"),
    ("stats", "grammar text"),
    ("count", "filetypes grammar text"),
    ("grep", "filetypes grammar text count"),
    ("codec", "grammar"),
    ("compress", "codec grammar stats"),
    ("format", "filetypes grammar text codec"),
    ("store", "filetypes grammar text codec format"),
    ("parts", "filetypes text format"),
    ("host", "filetypes text parts"),
    ("view", "filetypes grammar text store parts"),
    ("archive", "filetypes grammar text stats count grep format store parts view"),
    ("write", "filetypes grammar codec compress format store archive"),
    ("repair", "filetypes format store parts archive write"),
    ("shards", "filetypes grammar text stats count format store parts view archive"),
];

/// The folders of the program. Each may import any that stands before it.
const PROGRAM_LAYERS: [&str; 9] =
    ["spelling", "patterns", "system", "report", "files", "args", "archives", "show", "commands"];

const LIBRARY: &str = "src";
const PROGRAM: &str = "src/bin/slpz";

const BELOW_ALL: [&str; 4] = ["error", "support", "runtime", "warning"];

/// The names on the way from the crate's root to a module or an item.
type ItemPath = Vec<String>;

/// What one file imports and re-exports, without its tests.
#[derive(Default)]
struct Module {
    imports: Vec<ItemPath>,
    exports: Vec<ItemPath>,
}

/// The paths in a tree such as `a::{b, c as d}`. The library nests no braces.
fn paths_in(tree: &str) -> Vec<Vec<&str>> {
    let (stem, leaves) = tree.split_once('{').unwrap_or(("", tree));
    assert!(!leaves.contains('{'), "{tree}");
    let leaves =
        leaves.trim_end_matches('}').split(',').filter_map(|leaf| leaf.split_whitespace().next());
    let path_of = |leaf| {
        [stem, leaf].into_iter().flat_map(|half| half.split("::")).filter(|name| !name.is_empty())
    };
    leaves.map(|leaf| path_of(leaf).collect()).collect()
}

/// A `path` that is written in `module`, from the root. One of another crate leads to no module.
fn from_root(module: &[String], path: &[&str]) -> ItemPath {
    path.iter().fold(module.to_vec(), |mut reached, &name| {
        match name {
            "crate" => reached.clear(),
            "super" => _ = reached.pop(),
            "self" => {}
            name => reached.push(name.to_owned()),
        }
        reached
    })
}

fn read_modules(path: &Path, name: ItemPath, modules: &mut BTreeMap<ItemPath, Module>) {
    let uses =
        Regex::new(r"(?m)^ *(pub\S* )?use ([^;]*);|[^ ] +((?:crate|super)::[a-z_:]*[A-Za-z_]+)")
            .unwrap();
    for file in fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()) {
        let name = match file.file_stem().unwrap().to_str().unwrap() {
            "bin" | "tests" => continue,
            "mod" | "lib" | "main" => name.clone(),
            stem => [&name[..], &[stem.to_owned()]].concat(),
        };
        if file.is_dir() {
            read_modules(&file, name, modules);
            continue;
        }
        let source = fs::read_to_string(file).unwrap();
        let code = source
            .split("#[cfg(test)]")
            .next()
            .unwrap()
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"));
        let (code, mut module) = (Vec::from_iter(code).join("\n"), Module::default());
        for found in uses.captures_iter(&code) {
            let list =
                if found.get(1).is_some() { &mut module.exports } else { &mut module.imports };
            let tree = found.get(2).or(found.get(3)).unwrap().as_str();
            list.extend(paths_in(tree).iter().map(|path| from_root(&name, path)));
        }
        modules.insert(name, module);
    }
}

/// The module that defines the item at `path`, through any re-exports.
fn home_of(path: &[String], modules: &BTreeMap<ItemPath, Module>) -> ItemPath {
    let len = (0..=path.len()).rfind(|&len| modules.contains_key(&path[..len])).unwrap();
    let exported = modules[&path[..len]]
        .exports
        .iter()
        .find(|export| export.last() == path.get(len) && export[..] != *path);
    exported.map_or_else(|| path[..len].to_vec(), |export| home_of(export, modules))
}

/// For each file of the crate in the folder `root`, the other files whose items it uses.
fn imports(root: &str) -> BTreeMap<ItemPath, BTreeSet<ItemPath>> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join(root), Vec::new(), &mut modules);
    let homes = |name: &ItemPath| {
        modules[name]
            .imports
            .iter()
            .map(|path| home_of(path, &modules))
            .filter(|home| home != name)
            .collect()
    };
    modules.keys().map(|name| (name.clone(), homes(name))).collect()
}

#[test]
fn each_folder_imports_just_the_folders_that_are_listed_for_it() {
    let mut found = BTreeMap::<String, BTreeSet<String>>::new();
    for (file, homes) in imports(LIBRARY).into_iter().filter(|(file, _)| !file.is_empty()) {
        let folders =
            homes.into_iter().map(|home| home.first().map_or("lib".to_owned(), String::clone));
        found
            .entry(file[0].clone())
            .or_default()
            .extend(folders.filter(|folder| *folder != file[0]));
    }
    assert_eq!(found.len(), LAYERS.len(), "{:?}", found.keys());
    for (nth, (folder, listed)) in LAYERS.into_iter().enumerate() {
        let is_lower = |other: &&str| LAYERS[..nth].iter().any(|layer| layer.0 == *other);
        let mut used = BTreeSet::from_iter(found[folder].iter().map(String::as_str));
        assert!(used.iter().all(is_lower), "{folder} imports upwards: {used:?}");
        used.retain(|other| !BELOW_ALL.contains(other));
        assert_eq!(used, BTreeSet::from_iter(listed.split_whitespace()), "{folder}");
    }
}

#[test]
fn the_programs_folders_import_only_lower_ones() {
    let rank = |file: &ItemPath| PROGRAM_LAYERS.iter().position(|layer| *layer == file[0]).unwrap();
    for (file, homes) in imports(PROGRAM).iter().filter(|(file, _)| !file.is_empty()) {
        assert!(homes.iter().all(|home| rank(home) <= rank(file)), "{file:?} imports {homes:?}");
    }
}

#[test]
fn no_file_imports_itself_by_way_of_others() {
    [LIBRARY, PROGRAM].map(imports).into_iter().for_each(check_for_cycles);
}

fn check_for_cycles(mut left: BTreeMap<ItemPath, BTreeSet<ItemPath>>) {
    while let Some(lowest) =
        left.iter().find(|(_, homes)| !homes.iter().any(|home| left.contains_key(home)))
    {
        left.remove(&lowest.0.clone());
    }
    // Only files in a cycle, and those above one, remain. Dropping the latter leaves the cycles to be shown.
    while let Some(top) = left.keys().find(|file| !left.values().any(|homes| homes.contains(*file)))
    {
        left.remove(&top.clone());
    }
    assert!(left.is_empty(), "{:?}", Vec::from_iter(left.keys().map(|file| file.join("::"))));
}
