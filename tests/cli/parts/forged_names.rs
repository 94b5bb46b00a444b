//! Names that no writer stores, in a table of files with right checksums.

use std::os::unix::ffi::OsStrExt;

use crate::records::{file, member_of, stored, table};
use crate::sandbox::Sandbox;

#[test]
fn no_name_makes_extract_write_outside_its_folder() {
    let folder = Sandbox::new();
    // `out` lies deep enough that each name, taken at its word, stays in the sandbox.
    let absolute = folder.path("absolute");
    let absolute = absolute.as_os_str().as_bytes();
    let names: [&[u8]; 10] = [
        b"../x",
        b"a/../../x",
        b"./../../x",
        b"../victim",
        b"..",
        b"../x\0y",
        b"..\0/x",
        b"a\0/../../x",
        absolute,
        &[b"/", absolute].concat(),
    ];
    folder.ok("mkdir -p up/here; echo mine > up/here/victim");
    let outside =
        || folder.ok("find . -path ./up/here/out -prune -o -print | sort; cat up/here/victim");
    for name in names {
        let entries = [file(name, 6), file(b"sound", 5)].concat();
        folder.write("a.slpz", member_of(&[stored(b"forgedsound"), table(&entries)]));
        let before = outside();
        for force in ["", "-f"] {
            folder.ok("rm -rf up/here/out; mkdir -p up/here/out/a");
            let ran = folder.run(&format!("slpz extract {force} --into up/here/out a.slpz"));
            assert_eq!(outside(), before, "{}: {ran:?}", name.escape_ascii());
            assert_eq!(folder.read("up/here/out/sound"), b"sound", "{ran:?}");
        }
    }
}
