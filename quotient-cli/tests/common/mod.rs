//! Runs the real binary in a folder of its own.

pub(crate) mod relay;

use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

/// MNIST's training and test rows, in a folder [with the public data](Folder::with_public_data).
pub(crate) const MNIST: &str = "data/mnist/train-images-idx3-ubyte.gz --labels data/mnist/train-labels-idx1-ubyte.gz \
    --test data/mnist/t10k-images-idx3-ubyte.gz --test-labels data/mnist/t10k-labels-idx1-ubyte.gz";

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

fn copy_all(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        let copy = to.join(entry.file_name());
        if entry.path().is_dir() {
            copy_all(&entry.path(), &copy);
        } else {
            std::fs::copy(entry.path(), copy).unwrap();
        }
    }
}

impl Folder {
    /// With the demo data and the fixtures in it.
    pub(crate) fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        folder.with_copy_of("demo").with_copy_of("tests/fixtures")
    }

    /// Also with all that is in this folder of the package.
    pub(crate) fn with_copy_of(self, source: &str) -> Self {
        copy_all(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source), self.0.path());
        self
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

    pub(crate) fn text(&self, name: &str) -> String {
        text(&self.read(name))
    }

    /// `arguments` are split at spaces.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_quotient"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Clearing huge pages would take longer than most of these commands' work.
        command.env("MIMALLOC_ALLOW_THP", "0");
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

pub(crate) fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Looks often, since a test may have to act before the next step of a run.
pub(crate) fn wait_until(what: &str, is_so: impl FnMut() -> bool) {
    poll(what, Duration::from_micros(100), is_so);
}

/// Gives up after a minute.
fn poll(what: &str, pause: Duration, mut is_so: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_so() {
        assert!(started.elapsed() < Duration::from_secs(60), "gave up waiting until {what}");
        std::thread::sleep(pause);
    }
}

/// A command in the background, which is killed if it is dropped.
pub(crate) struct Background {
    pub(crate) child: Child,
    logs: [tempfile::NamedTempFile; 2],
}

impl Background {
    pub(crate) fn start(mut command: Command) -> Self {
        let logs = [(); 2].map(|()| tempfile::NamedTempFile::new().unwrap());
        let child = command
            .stdout(logs[0].reopen().unwrap())
            .stderr(logs[1].reopen().unwrap())
            .spawn()
            .unwrap();
        Self { child, logs }
    }

    pub(crate) fn results(&self) -> String {
        text(&std::fs::read(&self.logs[0]).unwrap())
    }

    pub(crate) fn messages(&self) -> String {
        text(&std::fs::read(&self.logs[1]).unwrap())
    }

    pub(crate) fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub(crate) fn wait_for(&self, message: &str) {
        wait_until(message, || self.messages().contains(message));
    }

    pub(crate) fn signal(&self, name: &str) {
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{name} {}", self.child.id())])
                .status()
                .unwrap()
                .success()
        );
    }

    pub(crate) fn code(&mut self) -> Option<i32> {
        // Nothing is missed by looking seldom, which leaves the cores to the commands.
        poll("a command ends", Duration::from_millis(2), || self.has_ended());
        self.child.wait().unwrap().code()
    }

    pub(crate) fn succeeds(&mut self) -> String {
        assert_eq!(self.code(), Some(0), "{}", self.messages());
        self.results()
    }

    pub(crate) fn fails_with(&mut self, cause: &str) {
        assert_eq!(self.code(), Some(1), "{}", self.messages());
        assert!(
            self.messages().lines().last().unwrap().contains(cause),
            "{cause} in {}",
            self.messages()
        );
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}

impl Folder {
    pub(crate) fn start(&self, arguments: &str) -> Background {
        Background::start(self.command(arguments))
    }

    pub(crate) fn with_keys(self) -> Self {
        ["one", "two", "three"].iter().for_each(|name| drop(self.ok(&format!("keygen -o {name}"))));
        self
    }

    /// Party 1 listens on `ports[0]`, and party 2 connects to `ports[1]`. `#` is a party's number.
    pub(crate) fn parties_on(&self, ports: [u16; 2], arguments: [&str; 2]) -> [Background; 2] {
        let first = format!(
            "{} --listen 127.0.0.1:{} --key one.key --peer two.pub",
            arguments[0].replace('#', "1"),
            ports[0]
        );
        let second = format!(
            "{} --connect localhost:{} --key two.key --peer one.pub",
            arguments[1].replace('#', "2"),
            ports[1]
        );
        [self.start(&first), self.start(&second)]
    }

    pub(crate) fn parties(&self, arguments: [&str; 2]) -> [Background; 2] {
        self.parties_on([free_port(); 2], arguments)
    }

    /// What each party prints.
    pub(crate) fn both_parties(&self, arguments: &str) -> [String; 2] {
        self.parties([arguments; 2]).map(|mut party| party.succeeds())
    }
}
