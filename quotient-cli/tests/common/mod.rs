//! Runs the real binary in a folder of its own.
#![allow(dead_code, reason = "each test file uses a part")]

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

pub(crate) struct Folder(tempfile::TempDir);

pub(crate) fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub(crate) fn last_json(text: &str) -> Value {
    serde_json::from_str(text.lines().last().unwrap()).unwrap()
}

/// The folder of public data sets that the ignored tests need.
pub(crate) fn public_data() -> PathBuf {
    Path::new(&std::env::var_os("QUOTIENT_DATA").expect("set QUOTIENT_DATA"))
        .canonicalize()
        .unwrap()
}

impl Folder {
    /// With the demo data and the fixtures in it.
    pub(crate) fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for source in ["demo", "tests/fixtures"] {
            for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join(source).read_dir().unwrap() {
                let entry = entry.unwrap();
                std::fs::copy(entry.path(), folder.path("").join(entry.file_name())).unwrap();
            }
        }
        folder
    }

    /// Also with the public data sets, under `data/`.
    pub(crate) fn with_public_data() -> Self {
        let folder = Self::new();
        std::os::unix::fs::symlink(public_data(), folder.path("data")).unwrap();
        folder
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    /// `arguments` are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quotient"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The standard output and the standard error of a command that must succeed.
    pub(crate) fn both(&self, arguments: &str) -> (String, String) {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}", text(&output.stderr));
        (text(&output.stdout), text(&output.stderr))
    }

    pub(crate) fn ok(&self, arguments: &str) -> String {
        self.both(arguments).0
    }

    pub(crate) fn json(&self, arguments: &str) -> Value {
        last_json(&self.ok(&format!("{arguments} --json")))
    }

    pub(crate) fn hash(&self, arguments: &str) -> String {
        self.json(arguments)["weights_sha256"].as_str().unwrap().to_owned()
    }

    pub(crate) fn accuracy(&self, arguments: &str) -> f64 {
        self.json(&format!("train --clear {arguments}"))["accuracy"].as_f64().unwrap()
    }

    /// The command must exit with `code` before any training, and its last line name `cause`.
    pub(crate) fn refuses(&self, arguments: &str, code: i32, cause: &str) {
        let output = self.run(arguments);
        let errors = text(&output.stderr);
        assert_eq!(output.status.code(), Some(code), "{arguments}: {errors}");
        assert!(errors.lines().last().unwrap().contains(cause), "{arguments}: {errors}");
        assert!(!errors.contains("step 1/") && output.stdout.is_empty(), "{arguments}: {errors}");
    }
}
