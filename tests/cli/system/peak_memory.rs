//! The peak memory of the real process stays under `--memory`, on work that takes more when it may.

use crate::common::texts;
use crate::sandbox::Sandbox;

const LIMIT_KIB: u64 = 64 << 10;

/// The peak resident memory of slpz with these `arguments`, as GNU time reports it.
fn peak_kib(folder: &Sandbox, arguments: &str) -> u64 {
    folder
        .ok(&format!("command time -f %M -o peak slpz {arguments} > out; cat peak"))
        .trim()
        .parse()
        .unwrap()
}

#[test]
fn no_command_takes_more_than_its_limit() {
    let folder = Sandbox::new();
    let text = [texts::prose(1, 16_000_000), texts::log(2, 100_000)].concat();
    folder.write("text", &text);
    folder.write("short", &text[..3_000_000]);
    folder.ok("slpz --memory 64M text short; cp text.slpz grown.slpz; seq 1000000 1100000 > list");
    folder.write("noise", texts::noise(3, 80_000_000));
    folder
        .ok("slpz -1 --rm noise; slpz protect noise.slpz; tail -c +2000000 noise.slpz > cut.slpz");
    // These need several times the limit if they get it, so the limit is what holds them back.
    let hungry = ["-c text", "stats -q 12 short.slpz", "compare -q 12 short.slpz short.slpz"];
    for arguments in hungry {
        let peak = peak_kib(&folder, arguments);
        assert!(peak > LIMIT_KIB, "{arguments} takes only {peak} KiB without a limit");
    }
    let others = [
        "-dc text.slpz",
        "test text.slpz",
        "stats -q 2 --words --top 5 text.slpz",
        "count -f list text.slpz",
        "grep -n e text.slpz",
        "extract --tail 5 text.slpz",
        "append grown.slpz short",
        "repack short.slpz",
        "protect --parity 100% noise.slpz",
        "repair -q -o repaired.slpz cut.slpz",
    ];
    for arguments in hungry.into_iter().chain(others) {
        let peak = peak_kib(&folder, &format!("{arguments} --memory 64M"));
        assert!(peak <= LIMIT_KIB, "{arguments} takes {peak} KiB");
    }
}
