//! Live streams: `--flush-timeout` on `append` and `compress`. The tests wait for what must happen, and time nothing.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::common::texts;
use crate::sandbox::Sandbox;

const WRITERS: [&str; 4] = [
    "append log.slpz --name app.log",
    "compress -o log.slpz",
    "> log.slpz",
    "--parity 5% >> log.slpz",
];

fn start(folder: &Sandbox, writer: &str, timeout: &str) -> Child {
    let script = format!("exec slpz {writer} --flush-timeout {timeout}");
    folder.ok("rm -f log.slpz");
    folder.shell(&script).stdin(Stdio::piped()).spawn().unwrap()
}

fn send(writer: &mut Child, text: &[u8]) {
    writer.stdin.as_mut().unwrap().write_all(text).unwrap();
}

fn wait_for(folder: &Sandbox, script: &str) {
    let has_held = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        folder.run(script).status == 0
    });
    assert!(has_held, "{script}");
}

#[test]
fn each_line_is_found_while_the_stream_goes_on_and_outlasts_a_kill() {
    let folder = Sandbox::new();
    for writer in WRITERS {
        let mut child = start(&folder, writer, "20ms");
        for nth in 0..3 {
            send(&mut child, format!("line {nth}\n").as_bytes());
            wait_for(&folder, &format!("slpz grep -q 'line {nth}' log.slpz"));
        }
        send(&mut child, b"no end");
        wait_for(&folder, "slpz grep -q 'no end' log.slpz");
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(
            folder.ok("slpz test -q log.slpz; slpz -qdc log.slpz"),
            "line 0\nline 1\nline 2\nno end"
        );
        if writer.starts_with("append") {
            assert_eq!(
                folder.ok("slpz append log.slpz text; slpz list --parts log.slpz | head -1"),
                "1\t27\tapp.log\n"
            );
        }
    }
}

#[test]
fn a_signal_flushes_first() {
    let folder = Sandbox::new();
    for (writer, signal) in
        WRITERS.into_iter().zip([libc::SIGTERM, libc::SIGINT, libc::SIGHUP, libc::SIGTERM])
    {
        let mut child = start(&folder, writer, "1h");
        // More than a pipe holds, so the writer has begun to read when this returns.
        let text = texts::prose(1, 150_000);
        send(&mut child, &text);
        folder.write("text", text);
        let _open = child.stdin.take();
        folder.ok(&format!("kill -{signal} {}", child.id()));
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        folder.ok("slpz -dc log.slpz | cmp - text");
    }
}

#[test]
fn every_reader_gets_whole_lines_while_flushes_go_on_and_a_kill_leaves_an_archive() {
    let (folder, text) = (Sandbox::new(), texts::log(1, 100_000));
    let mut child = start(&folder, WRITERS[0], "1");
    let (mut pipe, sent) = (child.stdin.take().unwrap(), text.clone());
    let feeder = std::thread::spawn(move || {
        sent.split_inclusive(|&byte| byte == b'\n').all(|line| {
            std::thread::sleep(Duration::from_micros(500));
            pipe.write_all(line).is_ok()
        })
    });
    wait_for(&folder, "slpz grep -q . log.slpz");
    let read = |reader: &str| {
        let ran = folder.run(&format!("slpz {reader} log.slpz"));
        assert!(ran.status == 0 && text.starts_with(ran.out.as_bytes()), "{reader}: {}", ran.err);
    };
    ["-dc", "test", "extract", "grep --whole ."].repeat(15).into_iter().for_each(read);
    child.kill().and_then(|()| child.wait()).unwrap();
    read("-dc");
    assert!(!feeder.join().unwrap());
}

#[test]
fn a_second_append_says_that_it_waits_even_if_it_is_quiet() {
    let folder = Sandbox::new();
    let mut first = start(&folder, WRITERS[0], "5s");
    wait_for(&folder, "slpz list --parts log.slpz | grep -q app.log");
    let mut second =
        folder.shell("slpz append -q log.slpz text").stderr(Stdio::piped()).spawn().unwrap();
    let said = BufReader::new(second.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(said.contains("a live stream keeps the lock"), "{said}");
    assert!(first.wait().unwrap().success() && second.wait().unwrap().success());
    assert_eq!(folder.ok("slpz list --parts log.slpz | cut -f3"), "app.log\ntext\n");
}

#[test]
fn a_pipe_gets_whole_members_and_zero_means_never() {
    let folder = Sandbox::new();
    folder.ok("(echo one; until slpz -dc piped 2> /dev/null | grep -q one; do sleep 0.02; done; cat text) | slpz --flush-timeout 10 | cat > piped");
    folder.ok("slpz -dc piped | cmp - <(echo one; cat text); slpz --flush-timeout 0 < text | cmp - <(slpz < text)");
    folder.ok("(slpz --flush-timeout 1s < text; slpz < text) > two; slpz -dc two | cmp - <(cat text text)");
    for misuse in ["--rm text", "--unpack text", "append x.slpz text piped"] {
        folder.ends(&format!("slpz {misuse} --flush-timeout 1s"), 2, &["--flush-timeout"]);
    }
}
