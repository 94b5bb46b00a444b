//! Whatever goes wrong, the input and any old target stay, and nothing half-made does.

use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::common::texts;
use crate::sandbox::Sandbox;

/// Starts a script that reads standard input, and waits until it has a temporary file.
fn start_writing(folder: &Sandbox, script: &str) -> Child {
    let child = folder.shell(script).stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let started = (0..60_000).any(|_| {
        std::thread::sleep(Duration::from_millis(1));
        folder.files().iter().any(|name| name.ends_with(".tmp"))
    });
    assert!(started);
    child
}

#[test]
fn an_existing_file_is_replaced_only_with_f_and_only_by_a_rename() {
    let folder = Sandbox::new();
    folder.ok("echo old > text.slpz; ln text.slpz other-name; ln -s nowhere dangling; echo precious > real; ln -s real link");
    for command in [
        "slpz text",
        "slpz text -o dangling",
        "slpz text -o link",
        "slpz extract <(slpz < text) -o real",
    ] {
        folder.ends(command, 1, &["already exists", "-f"]);
    }
    assert_eq!(
        folder
            .ok("slpz -f text; slpz -f text -o link; slpz -t text.slpz link; cat other-name real"),
        "old\nprecious\n"
    );
}

#[test]
fn a_file_that_appears_meanwhile_is_not_replaced() {
    let folder = Sandbox::new();
    let child = start_writing(&folder, "exec slpz -o out");
    folder.write("out", "newcomer");
    assert_eq!(child.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!((folder.read("out"), folder.files().len()), (b"newcomer".to_vec(), 2));
}

#[test]
fn the_input_is_never_the_output() {
    let folder = Sandbox::new();
    let text = folder.read("text");
    folder.ok("ln text hard; ln -s text soft");
    for rest in [
        "text -o text",
        "text -o ./hard",
        "text -o soft",
        "soft -o text",
        "-o text < text",
        "-c text >> text",
        "--rm text -o text",
    ] {
        folder.ends(&format!("slpz -f {rest}"), 1, &["also an input"]);
    }
    assert_eq!(folder.read("text"), text);
}

#[test]
fn no_output_replaces_or_extends_another_input() {
    let folder = Sandbox::new();
    folder.ok("echo precious | slpz > text.slpz");
    folder.ends("slpz -f text text.slpz", 1, &["text.slpz: it is also an input"]);
    folder.ends("slpz -df text.slpz.slpz text.slpz -c >> text.slpz", 1, &["also an input"]);
    for command in ["stats -q 1", "count e", "list", "extract", "export"] {
        folder.ends(&format!("slpz {command} text.slpz >> text.slpz"), 1, &["also an input"]);
    }
    assert_eq!(folder.ok("slpz -dc text.slpz"), "precious\n");
}

#[test]
fn mode_owner_and_times_carry_over() {
    let folder = Sandbox::new();
    folder.ok("chown 12345:54321 text 2>/dev/null || true; chmod 640 text; touch -d '2001-02-03 04:05:06.123456789' text");
    let facts = |name| {
        let file = std::fs::metadata(folder.path(name)).unwrap();
        (file.mode(), file.uid(), file.gid(), file.mtime(), file.mtime_nsec())
    };
    folder.ok("umask 077; slpz text; slpz -d text.slpz -o back");
    assert_eq!([facts("text.slpz"), facts("back")], [facts("text"); 2]);
    folder.ok("umask 002; slpz -o piped < text");
    assert_eq!(facts("piped").0 & 0o7777, 0o664);
}

#[test]
fn the_temporary_file_is_private() {
    let folder = Sandbox::new();
    let child = start_writing(&folder, "umask 0; exec slpz -o out");
    assert_eq!(std::fs::metadata(folder.path(&folder.files()[0])).unwrap().mode() & 0o777, 0o600);
    assert!(child.wait_with_output().unwrap().status.success());
}

#[test]
fn special_outputs_are_written_to_and_left_alone() {
    let folder = Sandbox::new();
    let before = folder.ok("chmod 600 text; mkfifo -m 666 fifo; ln -s /dev/null null; stat -c '%F %a %i' fifo null /dev/null");
    folder
        .ok("slpz -d < fifo > back & slpz -f text -o fifo; wait; cmp back text; slpz text -o null");
    folder.ok("slpz text -o /dev/fd/3 3> third; slpz -dc third | cmp - text");
    folder.ends("slpz -f --rm text -o null", 0, &["text: kept"]);
    folder.ends("slpz -df text -o null", 1, &["not an slpz archive"]);
    assert_eq!(folder.ok("test -f text; stat -c '%F %a %i' fifo null /dev/null"), before);
}

#[test]
fn rm_removes_only_what_is_safely_replaced() {
    let folder = Sandbox::new();
    let text = folder.read("text");
    folder.ok("slpz --rm text");
    assert_eq!(folder.files(), ["text.slpz"]);
    for command in ["slpz -dc --rm text.slpz", "slpz -t --rm text.slpz", "slpz test --rm text.slpz"]
    {
        folder.ends(command, 0, &["text.slpz: kept despite --rm"]);
    }
    folder.ends("head -c -1 text.slpz > cut.slpz; slpz -d --rm cut.slpz", 1, &["cut short"]);
    folder.ends(
        "slpz -d --rm text.slpz; ln -s text link; slpz --rm link; slpz --rm -k text",
        0,
        &["link: kept"],
    );
    assert_eq!(folder.files(), ["cut.slpz", "link", "link.slpz", "text", "text.slpz"]);
    assert_eq!(folder.read("text"), text);
}

#[test]
fn rm_keeps_a_source_that_changed_meanwhile() {
    for change in [
        "echo more >> text",
        "mv text moved; echo new > text",
        "touch -r text stamp; printf X 1<> text; touch -r stamp text",
    ] {
        let folder = Sandbox::new();
        folder.write("text", texts::prose(1, 4_000_000));
        let child = start_writing(&folder, "exec slpz -9 -T1 --rm text");
        folder.ok(&format!("kill -STOP {0}; {change}; kill -CONT {0}", child.id()));
        let ran = child.wait_with_output().unwrap();
        assert!(
            ran.status.code() == Some(1)
                && String::from_utf8_lossy(&ran.stderr).contains("changed"),
            "{ran:?}"
        );
        assert!(folder.path("text").exists());
    }
}

#[test]
fn a_size_limit_or_a_full_disk_leaves_all_as_it_was() {
    let folder = Sandbox::new();
    folder.ok("slpz text -o a.slpz; echo old > out");
    for command in
        ["slpz -f --rm text -o out", "slpz -df --rm a.slpz -o out", "slpz export -f a.slpz -o out"]
    {
        folder.ends(&format!("ulimit -f 2; {command}"), 1, &["out: File too large", "ulimit"]);
    }
    if std::path::Path::new("/dev/full").exists() {
        for command in
            ["-c text", "-dc a.slpz", "stats -q 1 a.slpz", "count e a.slpz", "list a.slpz", "man"]
        {
            folder.ends(
                &format!("slpz {command} > /dev/full"),
                1,
                &["standard output: No space left"],
            );
        }
    }
    folder.ends(
        "slpz text -o missing/out",
        1,
        &["missing/out: cannot create a file in missing: there is no such folder"],
    );
    assert_eq!(
        (folder.files(), folder.read("out")),
        (["a.slpz", "out", "text"].map(String::from).to_vec(), b"old\n".to_vec())
    );
}

#[test]
fn a_signal_leaves_the_old_target_and_no_temporary_file() {
    for (signal, number) in [("HUP", 1), ("INT", 2), ("TERM", 15), ("KILL", 9)] {
        let folder = Sandbox::new();
        folder.write("out", "old");
        let mut child = start_writing(&folder, "exec env --default-signal slpz -f -o out");
        let mut input = child.stdin.take().unwrap();
        input.write_all(b"half of a text").unwrap();
        folder.ok(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(
            (folder.read("out"), folder.files().len()),
            (b"old".to_vec(), 2 + usize::from(signal == "KILL"))
        );
    }
}

#[test]
fn under_nohup_a_hangup_is_ignored() {
    let folder = Sandbox::new();
    let child = start_writing(&folder, "trap '' HUP; exec slpz -o out");
    folder.ok(&format!("kill -HUP {}; sleep 0.1", child.id()));
    assert!(child.wait_with_output().unwrap().status.success());
    folder.ok("slpz -t out");
}

#[test]
fn a_limit_of_the_systems_is_kept_to_or_else_reported() {
    let folder = Sandbox::new();
    folder.write("text", texts::letters(1, b"abcdefghijklmnopqrstuvwxyz", 8_000_000));
    let refused = "ulimit -d 50000; slpz -1 -T2 --memory 2G text";
    folder.ends(refused, 1, &["no more memory", "--memory"]);
    assert_eq!(folder.files(), ["text"]);
    folder.ok("ulimit -d 100000; slpz -1 text; slpz -dc text.slpz | cmp - text");
}
