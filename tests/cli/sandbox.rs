//! A folder of a test's own, and a shell in it that finds the binary under test.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::common::texts;

pub struct Sandbox(TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Sandbox {
    /// It holds `text`, a few kilobytes of prose.
    pub fn new() -> Sandbox {
        let sandbox = Sandbox(tempfile::tempdir().unwrap());
        sandbox.write("text", texts::prose(1, 20_000));
        sandbox
    }

    /// It also holds `a.slpz`, the archive of `text`.
    pub fn with_archive_of(text: impl AsRef<[u8]>) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("a.slpz", slpz::compress(text.as_ref()).unwrap());
        sandbox.write("text", text);
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// All names in the folder, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().to_string_lossy().into_owned())
            .collect();
        names.sort();
        names
    }

    pub fn shell(&self, script: &str) -> Command {
        let folder = Path::new(env!("CARGO_BIN_EXE_slpz")).parent().unwrap();
        let mut shell = Command::new("bash");
        shell
            .args(["-o", "pipefail", "-c", script])
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        shell.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
        shell
    }

    pub fn run(&self, script: &str) -> Ran {
        let output = self.shell(script).output().unwrap();
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!err.contains("panicked"), "{script}: {err}");
        Ran { status: output.status.code().unwrap_or(-1), out, err }
    }

    /// The output of a script that must succeed without a word on standard error.
    #[track_caller]
    pub fn ok(&self, script: &str) -> String {
        let ran = self.run(&format!("set -e; {script}"));
        assert!(ran.status == 0 && ran.err.is_empty(), "{script}: {ran:?}");
        ran.out
    }

    /// Runs a script that must end with `status`, and say each of `words` on standard error.
    #[track_caller]
    pub fn ends(&self, script: &str, status: i32, words: &[&str]) -> Ran {
        let ran = self.run(script);
        assert!(
            ran.status == status && words.iter().all(|word| ran.err.contains(word)),
            "{script}: {ran:?}"
        );
        ran
    }

    /// Runs a script on a pseudo-terminal, whose screen is then `out`.
    pub fn on_terminal(&self, script: &str) -> Ran {
        let ran = self
            .shell("TERM=xterm SHELL=bash script -qec \"stty cols 80; $INNER\" /dev/null")
            .env("INNER", script)
            .output()
            .unwrap();
        let out = String::from_utf8_lossy(&ran.stdout).replace("\r\n", "\n");
        Ran { status: ran.status.code().unwrap(), out, err: String::new() }
    }
}
