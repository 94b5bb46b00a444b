//! Systems as they come: with few threads, odd descriptors, ACLs and failures that arrive late.
#![cfg(target_os = "linux")]

use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::fs::{XattrFlags, getxattr, setxattr};

use crate::common::texts;
use crate::sandbox::Sandbox;

/// Builds `fault.so`, in which `definition` stands in for a function of the C library.
fn preload(folder: &Sandbox, definition: &str) {
    let headers = ["dlfcn", "errno", "fcntl", "pthread", "signal", "stdlib", "sys/stat", "unistd"];
    let headers = headers.map(|header| format!("#include <{header}.h>\n")).concat();
    let real = "#define REAL(name) ((__typeof__(&name)) dlsym(RTLD_NEXT, #name))";
    folder.write("fault.c", format!("#define _GNU_SOURCE\n{headers}{real}\n{definition}\n"));
    folder.ok("cc -shared -fPIC -o fault.so fault.c -ldl; rm fault.c");
}

const FAULTY: &str = "LD_PRELOAD=$PWD/fault.so slpz";

#[test]
fn an_error_from_close_is_a_failure() {
    let folder = Sandbox::with_archive_of("some text");
    preload(&folder, "int close(int fd) { struct stat s;
        int fails = !fstat(fd, &s) && S_ISREG(s.st_mode) && s.st_size && (fcntl(fd, F_GETFL) & O_ACCMODE) != O_RDONLY;
        int result = REAL(close)(fd); if (fails) errno = EDQUOT; return fails ? -1 : result; }");
    for command in ["--rm text", "-d a.slpz", "extract a.slpz -o out", "export a.slpz -o out"] {
        folder.ends(&format!("{FAULTY} {command}"), 1, &["uota"]);
        assert_eq!(folder.files(), ["a.slpz", "fault.so", "text"], "{command}");
    }
    for command in ["-c text", "stats -q 1 a.slpz", "count e a.slpz", "-l a.slpz"] {
        folder.ends(&format!("{FAULTY} {command} > out"), 1, &["standard output", "uota"]);
    }
}

#[test]
fn a_closed_standard_stream_is_a_failure() {
    let folder = Sandbox::with_archive_of("some text");
    for command in
        ["-c text", "-dc a.slpz", "count e a.slpz", "-l a.slpz", "text -o /dev/stdout", "--help"]
    {
        folder.ends(&format!("slpz {command} >&-"), 1, &["it is closed"]);
    }
    folder.ends("slpz -o out <&-", 1, &["standard input: it is closed"]);
    folder.ends("slpz --version > /dev/full", 1, &["standard output"]);
    folder.ok("slpz text <&- >&- 2>&-; slpz -t text.slpz >&-; slpz -c text > /dev/null; slpz -c text 1<> /dev/null");
}

#[test]
fn streams_that_do_not_block_are_waited_for() {
    let (folder, text) = (Sandbox::new(), texts::noise(1, 3_000_000));
    let [(mut feed, input), (mut drain, output)] = [(); 2].map(|()| UnixStream::pair().unwrap());
    [&input, &output].iter().for_each(|stream| stream.set_nonblocking(true).unwrap());
    let mut child = folder
        .shell("exec slpz")
        .stdin(OwnedFd::from(input))
        .stdout(OwnedFd::from(output))
        .spawn()
        .unwrap();
    for half in text.chunks(text.len() / 2) {
        std::thread::sleep(Duration::from_millis(200));
        feed.write_all(half).unwrap();
    }
    drop(feed);
    std::thread::sleep(Duration::from_millis(300));
    let mut archive = Vec::new();
    drain.read_to_end(&mut archive).unwrap();
    assert!(child.wait().unwrap().success() && slpz::decompress(&archive).unwrap() == text);
}

#[test]
fn work_goes_on_with_the_threads_that_are_granted() {
    let folder = Sandbox::with_archive_of(texts::prose(1, 600_000));
    folder.write("rules", "start = \"ab\" \"ab\"");
    preload(&folder, "int pthread_create(pthread_t *t, const pthread_attr_t *a, void *(*f)(void *), void *p) {
        static int asked; if (++asked <= atoi(getenv(\"GRANTED\"))) return REAL(pthread_create)(t, a, f, p);
        if (getenv(\"STRICT\")) abort(); return EAGAIN; }");
    let script = |slpz: &str| {
        format!(
            "{slpz} -f text; cmp text.slpz a.slpz; {slpz} -dc a.slpz | cmp - text; {slpz} -l a.slpz; {slpz} count e a.slpz
            {slpz} stats -q 3 a.slpz; {slpz} stats -q 9 --top 5 a.slpz; {slpz} import -f --format text rules"
        )
    };
    let expected = folder.ok(&script("slpz"));
    for granted in [0, 1, 3] {
        assert!(
            folder.ok(&script(&format!("RAYON_NUM_THREADS=8 GRANTED={granted} {FAULTY}")))
                == expected
        );
    }
    let at_most = |threads: u32, command| {
        format!("RAYON_NUM_THREADS=8 STRICT=1 GRANTED={threads} {FAULTY} {command}")
    };
    folder.ok(&at_most(0, "-l a.slpz"));
    folder.ok(&at_most(1, "import -T1 -f --format text rules"));
    folder.ends(&at_most(2, "-T1 --progress -dc a.slpz > /dev/null"), 0, &["100%"]);
    for flags in ["", "-T64", "-T64 --memory 2G"] {
        folder.ok(&format!(
            "ulimit -v 131072; RAYON_NUM_THREADS=64 slpz {flags} -c text | cmp - a.slpz"
        ));
    }
}

#[test]
fn a_process_that_its_own_signal_cannot_kill_exits_as_if_it_had() {
    let folder = Sandbox::with_archive_of(vec![b'a'; 1 << 20]);
    // So it is for process 1.
    preload(&folder, "int raise(int signal) { return 0; }");
    folder.ends(&format!("{FAULTY} -dc a.slpz | true"), 141, &[]);
    let stopped = format!(
        "mkfifo pipe; {FAULTY} -o out < pipe & exec 3> pipe; until ls .slpz-* 2> /dev/null; do sleep 0.02; done; kill $!; wait $!"
    );
    folder.ends(&stopped, 143, &[]);
    assert_eq!(folder.files(), ["a.slpz", "fault.so", "pipe", "text"]);
}

/// An ACL that gives the owner all, user 4242 read and write, and the group and others nothing.
fn acl_for_one_user() -> Vec<u8> {
    let entries = [(1u16, 7u16, !0), (2, 6, 4242u32), (4, 0, !0), (0x10, 6, !0), (0x20, 0, !0)];
    let entry = |(tag, bits, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &bits.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    [2u32.to_le_bytes().to_vec(), entries.map(entry).concat()].concat()
}

#[test]
fn no_output_is_open_to_more_people_than_its_source() {
    let folder = Sandbox::new();
    folder.ok(
        "umask 022; cp text secret; chmod 600 secret; slpz secret; slpz extract secret.slpz -o b",
    );
    folder.ok("umask 022; slpz export secret.slpz -o c; slpz import --format text c -o d; slpz -o e < secret");
    assert_eq!(folder.ok("stat -c %a b c d e | xargs"), "600 600 600 644\n");

    let acl_of = |name| {
        let mut list = [0; 256];
        getxattr(folder.path(name), "system.posix_acl_access", &mut list[..])
            .ok()
            .map(|len| list[..len].to_vec())
    };
    let set =
        |name, kind| setxattr(folder.path(name), kind, &acl_for_one_user(), XattrFlags::empty());
    if set("text", "system.posix_acl_access") == Err(rustix::io::Errno::NOTSUP) {
        return eprintln!("this file system has no ACLs");
    }
    folder.ok("slpz text; slpz -d text.slpz -o back; slpz extract text.slpz -o part; mkdir shared; chmod 640 secret");
    assert_eq!(
        [acl_of("text.slpz"), acl_of("back")],
        [Some(acl_for_one_user()), Some(acl_for_one_user())]
    );
    set("shared", "system.posix_acl_default").unwrap();
    assert_eq!(folder.ok("slpz secret -o shared/s; stat -c %a part shared/s | xargs"), "600 640\n");
    assert_eq!(acl_of("shared/s"), None);
}

#[test]
fn rm_follows_no_link_to_a_folder_and_tells_of_hard_links() {
    let folder = Sandbox::new();
    folder.ok("mkdir real; cp text real; ln -s real link; ln text twin");
    for operand in ["link", "link/", "./link/."] {
        folder.ends(&format!("slpz -r --rm {operand}"), 1, &["symbolic link to a folder"]);
    }
    assert_eq!(folder.ok("ls real; slpz -r link; ls real"), "text\ntext\ntext.slpz\n");
    folder.ends("slpz --rm text", 0, &["hard links"]);
}

#[test]
fn a_folder_that_cannot_be_synced() {
    let folder = Sandbox::new();
    preload(
        &folder,
        "int fsync(int fd) { struct stat s; fstat(fd, &s);
        if (!S_ISDIR(s.st_mode)) return REAL(fsync)(fd);
        errno = getenv(\"BROKEN\") ? EIO : EINVAL; return -1; }
        int syncfs(int fd) { return 0; }",
    );
    folder.ends(&format!("BROKEN=1 {FAULTY} --rm text"), 1, &["input is kept", "cannot be synced"]);
    folder.ok(&format!("slpz -t text.slpz; {FAULTY} -f --rm text; ! test -e text"));
}

#[test]
fn a_dumb_terminal_gets_progress_in_lines() {
    let screen = Sandbox::new().on_terminal("TERM=dumb slpz -q --progress text").out;
    assert!(screen.contains("text: 100%") && !screen.contains('\x1b'), "{screen}");
}
